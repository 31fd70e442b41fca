// `--launch`, with a launcher of the test's own. mpi.full.ts has the real ones.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { statusField } from '../../src/base/proc.ts';
import { buildTracer } from '../../src/wire/nub/build.ts';
import { commands, jsonLines, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { assertNothingLeft, outputByRank, processesOf, sessions } from '../support/families.ts';
import { compile, scratch, writeFile } from '../support/programs.ts';

const program = compile('plain-rank.c');

/** Starts the ranks in its first argument, of a job whose size is the second. */
const script = writeFile(
  'launcher.sh',
  `ranks=$1; export PMI_SIZE=$2; shift 2
for rank in $ranks; do PMI_RANK=$rank "$@" & done; wait`,
);
const launcher = (ranks = '0 1 2', size = 3) => `sh ${script} '${ranks}' ${size}`;
const greeting = (rank) => `I am ${rank}, and the token is gone\n`;

test('each rank is held, writes by its rank, and ends', async () => {
  const lines = commands('b work if rank == 2', 'run', 'p $_rank', 'c');
  const { stdout, status } = await ldb([
    '--batch',
    '--json',
    '--launch',
    launcher(),
    ...lines,
    program,
  ]);
  const records = jsonLines(stdout);
  const of = (type) => records.filter((record) => record.type === type);
  assert.deepEqual(
    of('stop').map(({ process, rank }) => [process, rank]),
    [[3, 2]],
  );
  assert.equal(of('value')[0].text, '2');
  assert.deepEqual(outputByRank(records), [0, 1, 2].map(greeting));
  assert.deepEqual(
    of('exit')
      .map(({ rank, code }) => [rank, code])
      .sort(),
    [
      [0, 0],
      [1, 0],
      [2, 0],
    ],
  );
  assert.equal(status, 0);
  await assertNothingLeft([]);
});

test('a launcher that fails is quoted, and output can be left to one that works', async (t) => {
  const d = await debug(t, program, 'set job launcher echo no such queue; exit 4;');
  assert.match(await d.error('run'), /exited with code 4: no such queue$/);
  await d.do('set job launcher true');
  assert.match(await d.error('run'), /ended without starting a rank/);
  await d.do(`set job launcher ${launcher('0', 1)}`, 'set job address 0.0.0.0');
  assert.match(await d.error('run'), /name an address that the ranks can call/);
  const file = join(scratch(), 'out');
  await d.do('set job address', `run > ${file}`);
  assert.equal(readFileSync(file, 'utf8'), greeting(0));
});

for (const address of ['', '127.0.0.1']) {
  test(`a crash stops a job at ${address || 'a socket'}, which survives its debugger and a lost rank`, async (t) => {
    const options = [`set job launcher ${launcher()}`, `set job address ${address}`];
    const first = await debug(
      t,
      program,
      ...options,
      ...(address ? [`set job nub ${await buildTracer()}`] : []),
    );
    const stop = await first.stop('run for-ever');
    assert.deepEqual([stop.rank, stop.signal], [1, 'SIGSEGV']);
    const before = await processesOf(first);
    const nubs = before.map(({ pid }) => Number(statusField(pid, 'PPid')));
    const secret = /OMPI_LDB_TOKEN=(\w+)/.exec(readFileSync(`/proc/${nubs[0]}/environ`, 'utf8'))[1];
    const words = readFileSync(`/proc/${nubs[0]}/cmdline`, 'utf8');
    assert.ok(!words.includes(secret.slice(0, 16)) && !words.includes(secret.slice(-16)));
    if (address) {
      const stranger = connect(Number(/127\.0\.0\.1:(\d+)/.exec(words)[1]), address);
      stranger.write('x'.repeat(32));
      assert.equal(await text(stranger), '');
    }
    await first.session.close('wait');

    const [session, ...others] = await sessions();
    assert.deepEqual(others, []);
    const d = await debug(t, undefined);
    assert.deepEqual(await d.stop('resume'), stop);
    assert.deepEqual(await processesOf(d), before);
    process.kill(nubs[2], 'SIGKILL');
    await d.until(() => d.reports.some(({ record }) => /rank 2.*lost/.test(record.message)));
    assert.equal(await d.value('rank'), '1');
    await d.session.close();
    await assertNothingLeft([session.id, ...nubs, ...before.map(({ pid }) => pid)]);
  });
}
