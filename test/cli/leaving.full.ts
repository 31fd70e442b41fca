// Signals that end ldb, in each of its front ends, leave an attached process running and whole.

import { test } from 'node:test';
import { background, LDB } from '../support/cli.ts';
import { buildHost, checkWhole, startHost } from '../support/hosts.ts';
import { inTerminal } from '../support/terminal.ts';

const { program } = buildHost();

const FRONT_ENDS = {
  batch: ['--batch', '-x', 'c'],
  pipe: [],
  line: ['--line'],
  screen: [],
};

for (const [name, options] of Object.entries(FRONT_ENDS)) {
  test(`${name}: SIGTERM, SIGHUP and SIGINT leave an attached process running`, async (t) => {
    const check = async (signal) => {
      const host = await startHost(t, program);
      const args = [LDB, '-x', 'b visit', ...options, '-p', String(host.pid)];
      const isOnTerminal = name === 'line' || name === 'screen';
      const ldb = (isOnTerminal ? inTerminal : background)(t, process.execPath, args);
      const planted = name === 'screen' ? 'breakpoint 1 at' : 'break [1]';
      if (isOnTerminal) await ldb.shows(planted, /\(stopped\) >/);
      else await ldb.seen(name === 'pipe' ? /\(stopped\) >/ : /break \[1\]/);
      if (name === 'batch') await host.ask('id');
      ldb.child.kill(signal);
      await (ldb.exited ?? ldb.closed);
      await checkWhole(host);
    };
    await Promise.all(['SIGTERM', 'SIGHUP', 'SIGINT'].map(check));
  });
}
