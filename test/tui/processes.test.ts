// The full screen with several processes, in a real terminal.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ldb } from '../support/cli.ts';
import { untilState } from '../support/processes.ts';
import { compile, writeFile } from '../support/programs.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const CLERK = `#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static void heard(int desk, char *line) {
  printf("desk %d heard %s", desk, line);
}
int main(int argc, char **argv) {
  char line[80];
  int desk = atoi(argv[1]);
  printf("desk %d opens as %d.\\n", desk, getpid());
  while (fgets(line, sizeof line, stdin))
    heard(desk, line);
}
`;

test('two programs: titles, the tree, typing, and the questions before an end', async (t) => {
  const program = compile(writeFile('pane-clerk.c', CLERK));
  const commands = ['start 70', `process add ${program} 80`, 'start', 'b heard'];
  const args = [...commands.flatMap((each) => ['-x', each]), program];
  const ui = await fullScreen(t, args, { columns: 120, rows: 35 });
  await ui.shows('P Processes 2', 'Variables process 2', /▶2 main/, 'in heard');
  await ui.type('c', 'process 1│ desk 70 opens', 'process 2│ desk 80 opens', / running /);
  const pids = [...ui.screen.matchAll(/opens as (\d+)\./g)].map(([, pid]) => Number(pid));

  // Another can be chosen while they run, and the Program pane is then its terminal.
  await ui.type('(', /running +process 1\b/);
  await ui.type('8', /Program +process 1.*\ndesk 70 opens/);
  await ui.type('one\r', 'process 1: breakpoint', 'Variables process 1', 'desk = 70');
  await ui.shows('to process 1');
  await ui.type('\x1d', lacks('to process 1'));

  await ui.type(')', 'Variables process 2', /Source +process 2/, 'desk = 80', lacks('desk = 70'));
  await ui.type('K', /main +process 1 .*\n.*heard/, /main +process 2 .*\n.*fgets \.\.\./);
  await ui.type('\r', 'Variables process 1', 'desk = 70');
  await ui.type('6', /process 1 break \d heard/);
  await ui.type('1Pj\r', 'Variables process 2');

  await ui.type('r', 'End pane-clerk', 'start afresh?');
  await ui.type('n', lacks('afresh'));
  await ui.type('q', 'End 2 processes and quit?', 'leave them for ldb resume');
  await ui.type('y');
  await ui.exited;
  assert.equal(pids.length, 2);
  for (const pid of pids) await untilState(pid, 'Z');
});

test('a parent and its child share a terminal, and q can leave both', async (t) => {
  const source = `#include <stdio.h>
    #include <sys/wait.h>
    #include <unistd.h>
    int side;
    static void forked(void) {}
    int main(void) {
      if (fork()) return wait(0) < 0;
      side = 7;
      puts("child speaks");
      for (getchar();; pause()) forked();
    }`;
  const program = compile(writeFile('pane-family.c', source));
  const args = ['-x', 'set follow-fork-mode both', '-x', 'b forked', program];
  const ui = await fullScreen(t, args, { columns: 80, rows: 24 });
  await ui.type('r', /^child speaks/m, / running /);
  await ui.type('8', 'keys go to the program');
  await ui.type('\r', 'process 2: breakpoint 1', 'to process 1');
  await ui.type('\x1d', lacks('to process 1'));
  await ui.type('r', 'End 2 processes and start afresh?');
  await ui.type('n', lacks('afresh'));
  await ui.type('q', 'and quit?');
  await ui.type('l', '2 processes wait');
  await ui.exited;
  const { stdout } = await ldb(['--batch', '-x', 'process apply all p side', 'resume']);
  assert.match(stdout, /process 1: int side = 0\nprocess 2: int side = 7/);
});
