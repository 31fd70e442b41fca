// GDB's spellings of options, and the help and options of each subcommand.

import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { parseOptions } from '../../src/cli/options.ts';
import { usage, VERBS } from '../../src/cli/usage.ts';
import { ldb } from '../support/cli.ts';
import { compile, needs, scratch, tool, writeFile } from '../support/programs.ts';

const parse = (line) => parseOptions(line.split(' '));

test("GDB's spellings are read, and no option is ignored", () => {
  const { values, flags, startup, rest } = parse(
    '-q -nh -batch -pid=7 -command=a -ex b --args kill -x',
  );
  assert.deepEqual([...flags], ['quiet', 'nx', 'batch', 'args']);
  assert.deepEqual([...values], [['pid', '7']]);
  assert.deepEqual(startup, [{ script: 'a' }, { command: 'b', mayBeFile: false }]);
  assert.deepEqual(rest, ['kill', '-x']);
  assert.deepEqual([...parse('-c core a').values], [['core', 'core']]);
  const refused = ['-nw a', '-qx a', '--listen x:1 a', '-c a -c b', '--batch symtab a', 'nub -o'];
  for (const line of [...refused, 'kill --json 3', 'serve -x run a', 'resume -p 3', 'ps --line'])
    assert.throws(() => parse(line), /unknown option|does not take|only once|is for/, line);
});

test('every subcommand answers --help, and writes no file', async () => {
  for (const verb of VERBS) {
    assert.ok(parse(`${verb} --help`).flags.has('help'), verb);
    assert.match(usage(verb), new RegExp(`^ldb ${verb}\\b`));
  }
  const cwd = scratch();
  const { stdout, status } = await ldb(['nub', '--help'], { cwd });
  assert.match(stdout, /--preload +Build/);
  assert.deepEqual([status, readdirSync(cwd)], [0, []]);
});

test('-x takes a file, but never in place of a command; -nx leaves out init', async () => {
  const program = compile('detours.c');
  const cwd = scratch();
  const files = {
    'run.gdb': 'p 11',
    commands_here: 'p 22',
    pwd: 'p 99',
    'config/ldb/init': 'p 98',
  };
  for (const [name, text] of Object.entries(files)) writeFile(name, `${text}\n`, cwd);
  const env = { ...process.env, XDG_CONFIG_HOME: join(cwd, 'config') };
  const given = '-q -nx -batch -x run.gdb -x commands_here -x pwd -ex run -return-child-result';
  const { stdout, status } = await ldb(
    [...given.split(' '), '-iex', 'p 5', '--args', program, 'word'],
    { cwd, env },
  );
  assert.deepEqual(stdout.match(/(?<= = )\d+/g), ['5', '11', '22']);
  assert.match(stdout, /total 1649 calls 3 argument word/);
  assert.equal(status, 1649 % 7);
  const quit = await ldb(['--batch', '-x', 'quit 1 + 2', program], { cwd, env });
  assert.deepEqual([quit.stdout.match(/(?<= = )\d+/g), quit.status], [['98'], 3]);
});

test(
  'a core after the program is its argument, with a word about --core',
  needs('gdb'),
  async () => {
    const program = compile('detours.c');
    const cwd = dirname(program);
    tool('gdb', '-nx', '-batch', '-ex', 'start', '-ex', `gcore ${cwd}/dump`, program);
    const { stdout } = await ldb(['--batch', '-x', 'run', program, 'dump'], { cwd });
    assert.match(stdout, /dump is a core file.*ldb --core dump[\s\S]*argument dump/);
  },
);
