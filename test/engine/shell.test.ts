// The shell, pipes and the log, and whose text may reach a shell.

import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { commands, jsonLines, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, scratch, writeFile } from '../support/programs.ts';

process.env.SHELL = '/bin/sh';

const program = compile('scripted.c', 'gcc -g -pthread');

const SESSION = commands(
  'p limit',
  'shell echo out; echo err >&2; exit 3',
  'p $_shell_exitcode',
  '!kill -TERM $$',
  'p $_shell_exitsignal',
  '| p items[1].id | tr 2 7',
  'pipe -d END p 1|2 END cat',
);

test("in line mode a shell writes to ldb's own output, in order", async () => {
  assert.deepEqual(await ldb(['--batch', ...SESSION, program]), {
    stdout:
      'int limit = 6\nout\nint $_shell_exitcode = 3\nint $_shell_exitsignal = 15\n' +
      'int items[1].id = 7\nint 1|2 = 3\n',
    stderr: 'err\n',
    status: 0,
  });
  // It must not read the commands that are still to come.
  const piped = await ldb([], { input: 'shell cat\necho after\n' });
  assert.match(piped.stdout, /^after$/m);
});

test('with --json its output is records', async () => {
  const { stdout, stderr } = await ldb(['--batch', '--json', ...SESSION, program]);
  const fromShell = jsonLines(stdout).flatMap(({ shell, text }) => (shell ? text.split('\n') : []));
  assert.deepEqual(fromShell, ['out', 'err', 'int items[1].id = 7', 'int 1|2 = 3']);
  assert.equal(stderr, '');
});

test('make builds the program that the next run runs', needs('make'), async () => {
  const source = writeFile('made.c', 'int main(void) { return STATUS; }');
  const cwd = dirname(source);
  compile(source, 'gcc -g -DSTATUS=1', join(cwd, 'made'));
  const lines = commands('run', 'make -sB made CFLAGS="-g -DSTATUS=2"', 'run');
  const { stdout } = await ldb(['--batch', '--json', ...lines, './made'], { cwd });
  assert.deepEqual(
    jsonLines(stdout).flatMap(({ code }) => code ?? []),
    [1, 2],
  );
});

test('within a session', async (t) => {
  const folder = scratch();
  const d = await debug(t, program, `cd ${folder}`, 'start');

  await t.test('Ctrl-C ends a shell and its children', async () => {
    const running = d.do("shell sh -c 'echo waiting; exec sleep 600' | cat");
    await d.until(() => d.reports.some(({ record }) => record.text === 'waiting'));
    d.session.interrupt();
    await running;
    assert.equal(await d.value('$_shell_exitsignal'), '2');
  });

  await t.test('a pipe whose command fails runs no shell', async () => {
    assert.match(await d.error('| p absent | touch piped'), /nothing is named absent/);
    assert.match(await d.error('pipe p 1'), /usage/);
    assert.match(await d.error('shell'), /no terminal/);
    assert.ok(!existsSync(join(folder, 'piped')));
  });

  await t.test("the program's text does not reach a shell", async () => {
    await d.do('define say\nshell echo $arg0\nend', 'alias sh2 = shell echo');
    for (const start of ['shell echo', '!echo', 'make', '| p 1 | echo', 'say', 'sh2', 'source'])
      for (const before of ['', 'thread apply all '])
        assert.match(await d.error(`eval "${before}${start} %s", hostile`), /can go only into/);
    assert.match(await d.error('eval "%chell true", 115'), /can go only into/);
    assert.equal(await d.text('say $hostile hostile'), '');
    assert.equal(await d.text('eval "shell echo %d", limit'), '6');
    assert.match(await d.text('eval "p sizeof \\"%s\\"", items[2].label'), / = 6$/);
    assert.ok(!existsSync(join(folder, 'hostile-ran')));
  });

  await t.test('the log', async () => {
    const log = () => readFileSync(join(folder, 'my log'), 'utf8');
    await d.do('set logging file "my log"', 'set logging enabled on', 'p 1', 'printf "a"');
    await d.error('p absent');
    await d.do('set logging off', 'p 2', 'set logging redirect on', 'set logging on');
    assert.deepEqual(await d.do('p 3'), []);
    await d.do('set logging enabled off');
    assert.match(log(), /^int 1 = 1\na\n.*absent.*\nint 3 = 3\n$/);
    await d.do('set logging overwrite', 'set logging on', 'p 4', 'set logging off');
    assert.equal(log(), 'int 4 = 4\n');
    assert.match(await d.error('set logging on absent/log'), /cannot write absent\/log/);
    await d.do('set logging on /dev/full');
    assert.match(await d.error('p 5'), /the log is closed.*no space/);
    assert.equal(d.reports.at(-1).record.text, '5');
  });
});

test('no file beside the program or in the current folder is read unasked', async () => {
  const cwd = scratch();
  const copy = compile('scripted.c', 'gcc -g -pthread', join(cwd, 'prog'));
  for (const name of ['.gdbinit', '.ldbinit', 'init', 'ldb/init', 'prog-gdb.gdb', 'prog.ldb'])
    writeFile(name, 'shell touch ran', cwd);
  const env = { XDG_CONFIG_HOME: '.', HOME: scratch() };
  assert.equal((await ldb(['--batch', '-x', 'run', copy], { cwd, env })).status, 0);
  assert.ok(!existsSync(join(cwd, 'ran')));
});
