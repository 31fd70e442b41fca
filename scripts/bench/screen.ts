// The jobs on a terminal, beside GDB's TUI.

import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { Screen } from '../screen.ts';
import { GDB, LDB, markedLine } from './jobs.ts';
import { type Job, median, type Sample } from './measure.ts';

/** A screen is finished when nothing more has come for this long. */
const QUIET_MS = 60;
const STEPS = 40;

export function* screenJobs(folder: string, work: string): Generator<() => Job> {
  async function on(command: string[], use: (screen: Screen) => Promise<Sample>): Promise<Sample> {
    const screen = new Screen(command, 160, 48, {
      XDG_STATE_HOME: mkdtempSync(join(folder, 'state')),
    });
    return use(screen).finally(() => screen.close());
  }

  const opening = (command: string[]) => () =>
    on(command, async (screen) => {
      await screen.shows('visit(i);');
      return { time: (screen.lastSentAt - screen.began) / 1000 };
    });
  yield () => ({
    name: 'First full screen',
    contenders: { ldb: opening([...LDB, work]), GDB: opening([...GDB, '-tui', work]) },
  });

  const stepping = (command: string[], key: string, check: string) => () =>
    on(command, async (screen) => {
      await screen.shows('rip');
      await pause(1000);
      const [times, sizes]: [number[], number[]] = [[], []];
      for (let i = 0; i < STEPS; i++) {
        const [began, before] = [performance.now(), screen.bytes];
        screen.type(key);
        while (screen.bytes === before || performance.now() - screen.lastSentAt < QUIET_MS)
          await pause(QUIET_MS / 2);
        times.push((screen.lastSentAt - began) / 1000);
        sizes.push(screen.bytes - before);
      }
      screen.type(check);
      await screen.shows(`= ${1000 + STEPS / 2}`);
      return { time: median(times), bytes: median(sizes) };
    });
  const start = ['-ex', `tbreak work.c:${markedLine('loop')}`, '-ex', 'run'];
  yield () => ({
    name: 'One step at 160×48',
    contenders: {
      ldb: stepping([...LDB, ...start, work], 'n', ':p i + 1000\r'),
      GDB: stepping([...GDB, '-tui', ...start, '-ex', 'layout regs', work], 'n\r', 'p i + 1000\r'),
    },
  });
}
