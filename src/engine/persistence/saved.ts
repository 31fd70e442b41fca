// The breakpoints and displays that are saved for each program, and come back the next time.
//
// A save applies only this debugger's own changes to what the file holds at that moment, under a
// lock, so that two debuggers on one program keep each other's.

import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { LdbError, systemCause } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { stateFolder } from '../../base/paths.ts';
import { decodeText, plural } from '../../base/text.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Displays } from '../values/displays.ts';
import { isStoredEntry, type StoredEntry, toStored, tryToRestore } from './stored.ts';

export interface SavingNeeds {
  reporter: Reporter;
  displays: Displays;
  group: { all: { breakpoints: BreakpointSet }[]; current: { breakpoints: BreakpointSet } };
}

/** Version 2 has more kinds of entry, and every entry of version 1 is one of version 2. */
export const SAVED_VERSION = 2;
/** A lock older than this was left by a debugger that died. */
const STALE_LOCK_MS = 1000;

export function savedFile(program: string): string {
  const digest = createHash('sha256').update(program).digest('hex').slice(0, 12);
  return join(stateFolder(), 'programs', `${basename(program).slice(0, 100)}-${digest}.json`);
}

function whileLocked(path: string, work: () => void): void {
  const lock = `${path}.lock`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  while (mkdirSync(lock, { recursive: true }) === undefined) {
    const made = statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - made) > STALE_LOCK_MS) break;
  }
  try {
    work();
  } finally {
    rmSync(lock, { recursive: true, force: true });
  }
}

function parse(text: string): { version?: unknown; entries?: unknown } {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {}; // the caller sets aside a file that has no version
  }
}

export class Saved {
  private program: string | undefined;
  /** This debugger's entries as it last saved them, each as JSON. */
  private mine: string[] = [];
  private stopObserving = (): void => {};

  constructor(private readonly parts: SavingNeeds) {}

  /** What is saved goes with the program of the first inferior. */
  get breakpoints(): BreakpointSet {
    const { group } = this.parts;
    return (group.all[0] ?? group.current).breakpoints;
  }

  private get entries(): string[] {
    const { breakpoints } = this;
    const { displays } = this.parts;
    const lasting = breakpoints.own.filter(
      (each) =>
        !each.isTemporary &&
        !each.isOld &&
        each.thread === undefined &&
        each.process === undefined &&
        !(each instanceof Watchpoint && (each.home || each.fixedAt !== undefined)),
    );
    const shown = displays.all.map(({ expression, format }) => ({
      kind: 'display',
      expression,
      format,
    }));
    return [...lasting.map(toStored), ...shown].map((each) => JSON.stringify(each));
  }

  private read(path: string): StoredEntry[] {
    if (!existsSync(path)) return [];
    const { version, entries } = parse(decodeText(readFileSync(path)));
    if (typeof version === 'number' && version > SAVED_VERSION)
      throw new LdbError('a newer ldb wrote it');
    const isKnown = version === 1 || version === SAVED_VERSION;
    if (isKnown && Array.isArray(entries) && entries.every(isStoredEntry)) return entries;
    const aside = `${path}.damaged-${Date.now()}`;
    renameSync(path, aside);
    this.parts.reporter.warn(`the saved breakpoints are damaged; their file is now ${aside}`);
    return Array.isArray(entries) ? entries.filter(isStoredEntry) : [];
  }

  private giveUp(path: string, error: unknown): void {
    this.close();
    this.parts.reporter.warn(`breakpoints will not be saved in ${path}: ${systemCause(error)}`);
  }

  /** Gives the entries that are now this debugger's, each as the file has it. */
  private async restore(entries: StoredEntry[]): Promise<string[]> {
    const { parts, breakpoints } = this;
    const { reporter } = parts;
    const present = this.entries;
    const absent = entries.filter((each) => !present.includes(JSON.stringify(each)));
    const taken: string[] = [];
    for (const stored of absent) {
      if (stored.kind === 'display') {
        parts.displays.add(stored.expression, stored.format);
        continue;
      }
      const breakpoint = await tryToRestore({ reporter, breakpoints }, stored);
      if (!breakpoint) continue;
      breakpoint.isRestored = true;
      taken.push(JSON.stringify(stored));
      // Two debuggers may have saved one breakpoint, as it was in different builds.
      const now = JSON.stringify(toStored(breakpoint));
      const hasMoved = now !== taken.at(-1);
      if (hasMoved && this.entries.filter((each) => each === now).length > 1)
        await breakpoints.remove([breakpoint]);
    }
    const displayCount = absent.filter(({ kind }) => kind === 'display').length;
    const breakpointCount = absent.length - displayCount;
    const counts: string[] = [];
    if (breakpointCount > 0) counts.push(plural(breakpointCount, 'breakpoint'));
    if (displayCount > 0) counts.push(plural(displayCount, 'display'));
    if (counts.length > 0) reporter.say(`restored ${counts.join(' and ')}`);
    return taken;
  }

  /** Brings back what was saved for a program, and saves every change from now on. */
  async open(program: string): Promise<void> {
    if (program === this.program) return;
    this.close();
    this.program = program;
    const path = savedFile(program);
    let entries: StoredEntry[];
    try {
      entries = this.read(path);
    } catch (error) {
      return this.giveUp(path, error);
    }
    const taken = await this.restore(entries);
    // An entry whose line has moved is replaced at the next save.
    this.mine = existsSync(path) ? [...new Set([...this.entries, ...taken])] : [];
    this.stopObserving = this.parts.reporter.observe(
      (change) => change === 'progress' && this.save(),
    );
  }

  private save(): void {
    const { program, entries, mine } = this;
    if (program === undefined || entries.join() === mine.join()) return;
    const path = savedFile(program);
    try {
      whileLocked(path, () => {
        const others = this.read(path)
          .map((each) => JSON.stringify(each))
          .filter((each) => !mine.includes(each));
        const all = [...new Set([...entries, ...others])].map((each) => JSON.parse(each));
        writeWhole(
          path,
          `${JSON.stringify({ version: SAVED_VERSION, program, entries: all }, null, 2)}\n`,
        );
      });
      this.mine = entries;
    } catch (error) {
      this.program = undefined;
      this.giveUp(path, error);
    }
  }

  close(): void {
    this.save();
    this.stopObserving();
    this.program = undefined;
  }
}
