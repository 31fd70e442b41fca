// gcore under the tracer: what the core holds, what it leaves out, and that the program is
// unchanged.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { askGdb, CORE_SOURCE, checkCore } from '../support/cores.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, needs, scratch, writeFile } from '../support/programs.ts';

const program = () => compile(CORE_SOURCE, 'gcc -g -pthread -DRESERVED_BITS=36');

test('ldb and GDB read from a core what the process had', needs('gdb'), async (t) => {
  const d = await debug(t, program(), `b ${at(CORE_SOURCE, 'ready')}`, 'b worker if number == 0');
  await d.do('run', 'set can-use-hw-watchpoints 0', 'watch watched', 'b halve', 'c');
  const pageTables = () => /VmPTE:\s*(\d+)/.exec(readFileSync(`/proc/${d.process.pid}/status`))[1];
  const before = Number(pageTables());
  const { core, dead } = await checkCore(t, d, program(), { registers: 'all', withGdb: true });
  assert.ok(Number(pageTables()) < before + 1024, 'the untouched pages were read');
  assert.ok(statSync(core).size < 16 << 20);

  const middle = '(vast + (1L << 35))';
  const asked = ['mine', middle, '/d vast[1 << 30]', 'sealed', '$xmm0.v2_double[0]', 'secret'];
  const answers = askGdb(
    program(),
    core,
    asked.map((line) => `p ${line}`),
  );
  assert.deepEqual(answers.slice(0, -1), ['7', '"middle"', '0', '"sealed"', '5']);
  assert.match(answers.at(-1), /Cannot access memory/);
  await dead.do('thread 1');
  if (/ avx /.test(readFileSync('/proc/cpuinfo', 'utf8'))) {
    const other = join(scratch(), 'core');
    await d.do('thread 1', 'set $ymm9.v4_int64[3] = 99', `gcore ${other}`);
    assert.deepEqual(askGdb(program(), other, ['p $ymm9.v4_int64[3]']), ['99']);
  }
  await dead.expectValues({
    mine: '7',
    past_end: /"filed"$/,
    [middle]: /"middle"$/,
    secret: /<unreadable/,
  });
  assert.match(await dead.error('p past_end[4096]'), /cannot read/);
  assert.match(await dead.text('info proc exe'), /exe = '.*looking-core'$/);
  assert.match(await dead.text('info proc mappings'), /libc\.so/);
  assert.equal(await dead.text('info auxv'), await d.text('info auxv'));

  // The code is the file's, with no trap and no copy of a trapped instruction.
  const [, start, end, offset] = /^(\w+) +(\w+) +\w+ +(\w+) +r-x.*looking-core$/m.exec(
    await dead.text('info proc mappings'),
  );
  const code = join(scratch(), 'code');
  await dead.do(`dump memory ${code} ${start} ${end}`);
  const filed = readFileSync(program())
    .subarray(Number(offset))
    .subarray(0, end - start);
  assert.ok(readFileSync(code).equals(filed));

  assert.equal((await d.stop('c')).reason, 'watch');
  assert.equal((await d.stop('c')).signal, 'SIGUSR1');
  await d.do(`generate-core-file ${core}`);
  const sender = '$_siginfo._sifields._kill.si_pid';
  const expected = { $_exitsignal: '10', '$_siginfo.si_code': '-6', [sender]: `${d.process.pid}` };
  await (await debug(t, program(), `core ${core}`)).expectValues(expected);
  const lines = Object.keys(expected).map((line) => `p ${line}`);
  assert.deepEqual(askGdb(program(), core, lines), Object.values(expected));
  await d.exits(0, 'c');
});

test('a gcore that fails leaves the file as it was', async (t) => {
  const d = await debug(t, program(), 'b halve', 'run');
  const old = writeFile('core', 'precious');
  const { wire } = d.process;
  const { read } = wire;
  t.mock.method(wire, 'read', (address, length) => {
    if (readdirSync(dirname(old)).length > 1) d.session.interrupt();
    return read(address, length);
  });
  assert.match(await d.error(`gcore ${old}`), /interrupt|cancel/);
  assert.deepEqual(readdirSync(dirname(old)), ['core']);
  assert.equal(readFileSync(old, 'utf8'), 'precious');
  assert.match(await d.error(`gcore ${old}/below`), /not a directory/);
  await d.exits(0, 'handle SIGUSR1 nostop', 'c');
});
