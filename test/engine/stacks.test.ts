// Several processes of one build, at different addresses: shared symbols, `stacks` and
// `process apply`.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { breathe } from '../../src/base/pending.ts';
import { ifReadable } from '../../src/base/proc.ts';
import { debug } from '../support/debugger.ts';
import { stateOf } from '../support/processes.ts';
import { at, compile, lineOf, scratch, writeFile } from '../support/programs.ts';

const SOURCE = 'stack-crowd.c';
const program = () => compile(SOURCE, 'gcc -g -fPIE -pie -pthread');

/** Starts one by itself, and waits until both its threads are asleep. */
async function seated(t, ...args) {
  const child = spawn(program(), args.map(String));
  t.after(() => child.kill('SIGKILL'));
  const [said] = await once(child.stdout, 'data');
  const tasks = readdirSync(`/proc/${child.pid}/task`);
  while (!tasks.every((id) => stateOf(id) === 'S')) await breathe();
  const [seat, gift] = String(said).trim().split(' ');
  return { child, seat, gift };
}

const timesOpen = (pattern) =>
  readdirSync('/proc/self/fd').filter((fd) =>
    pattern.test(ifReadable(() => readlinkSync(`/proc/self/fd/${fd}`)) ?? ''),
  ).length;

const textOf = (reports) =>
  reports.flatMap((each) => (each.isRecordOnly ? [] : each.text(Infinity))).join('\n');

test('four processes of one build', async (t) => {
  const source = writeFile('crowd-gift.c', 'int gift;\n');
  const plugin = compile(source, 'gcc -g -shared -fPIC', join(scratch(), 'crowd-gift.so'));
  const crowd = await Promise.all([
    seated(t, 1),
    seated(t, 2, plugin),
    seated(t, 3),
    seated(t, 4, plugin),
  ]);
  const d = await debug(t, undefined, `attach ${crowd[0].child.pid}`, 't');
  const files = /stack-crowd|\/libc\.so|\/ld-linux/;
  const descriptors = timesOpen(files);
  for (const { child } of crowd.slice(1)) await d.do('process add', `attach ${child.pid}`);
  const place = (marker) => `(${at(SOURCE, marker)})`;

  await t.test('each has its own addresses and values', async () => {
    for (const [i, { seat, gift }] of crowd.entries()) {
      await d.do(`process ${i + 1}`, 'frame function main');
      await d.expectValues({
        '/x (long)&seat': seat,
        '&seat == seat_pointer': '1',
        seat: `${i + 1}`,
        own_seat: `${i + 1}`,
        parity: `${(i + 1) % 2}`,
        ...(i % 2 && { '/x (long)&gift': gift, gift: `${101 + i}` }),
      });
      await d.do('frame 0');
    }
  });

  await t.test('they share their symbols and descriptors', () => {
    const [first, ...others] = d.parts.group.all.map(({ debuggee }) => debuggee.linker);
    for (const { modules } of others)
      for (const { binary } of first.modules) assert.ok(modules.some((m) => m.binary === binary));
    assert.equal(timesOpen(files), descriptors);
    assert.equal(timesOpen(/crowd-gift\.so/), 1);
  });

  await t.test('stacks merges them, and the odd one comes first', async () => {
    const [{ record, text }] = await d.do('stacks');
    const lines = text(Infinity).split('\n');
    assert.deepEqual(lines, [
      `main ${place('waiting')}  [processes 1-4]`,
      `  |- dive ${place('bottom')}  [process 3]`,
      '  |  read ... (libc.so.6)',
      `  \`- dive, 4 deep ${place('diving')}  [processes 1-2, 4]`,
      `     dive ${place('bottom')}`,
      '     read ... (libc.so.6)',
      `idle ${place('idle')}  [processes 1-4: thread 2]`,
      '  pause ... (libc.so.6)',
    ]);
    const members = record.groups.map((each) =>
      each.members.map((m) => `${m.process}.${m.thread}`),
    );
    assert.deepEqual(members, [['1.1', '2.1', '4.1'], ['1.2', '2.2', '3.2', '4.2'], ['3.1']]);
    assert.deepEqual(record.groups[2].frames, (await d.do('process 3')) && (await d.frames()));
    assert.equal((await d.text('stacks -full')).match(/dive/g).length, 6);
    assert.match(await d.error('stacks 3'), /usage/);
  });

  await t.test('process apply groups equal values, and signs each record', async () => {
    const reports = await d.do('process apply all p parity');
    assert.equal(
      textOf(reports),
      'processes 1, 3 (in main): int parity = 1\nprocesses 2, 4 (in main): int parity = 0',
    );
    const signed = reports.map(({ record }) => `${record.process} ${record.text}`).sort();
    assert.deepEqual(signed, ['1 1', '2 0', '3 1', '4 0']);
    assert.deepEqual([d.parts.debuggee.number, d.parts.debuggee.focus.index], [3, 0]);
    const stacks = await d.do('inferior apply 2-3 -q t');
    assert.deepEqual(
      stacks.map(({ record }) => `${record.type} ${record.process}`),
      ['stack 2', 'stack 3'],
    );
    assert.equal(
      textOf(await d.do('process apply all -s p &gift == 0')).split(':')[0],
      'processes 2, 4',
    );
    const types = async (line) => (await d.attempt(line)).map(({ record }) => record.type).join();
    assert.equal(await types('process apply 1 2 p gift'), 'error');
    assert.equal(await types('process apply 1 2 -c p gift'), 'message,value');
    await d.do('process apply all p own_seat += 10');
    assert.equal(await d.value('own_seat'), '13');
    assert.match(await d.error('process apply 7 t'), /no process 7/);
    assert.match(await d.error('process apply all'), /usage/);
  });

  await t.test('a breakpoint and its condition are placed in each', async () => {
    await d.do('b noted if seat == 4 && twice == 8');
    crowd[1].child.stdin.write('x');
    const continued = d.stop('c');
    await once(crowd[1].child.stdout, 'data');
    crowd[3].child.stdin.write('x');
    const { process, frame } = await continued;
    assert.deepEqual([process, frame.function], [4, 'noted']);
    assert.equal((await d.frames())[1].line, lineOf(SOURCE, 'waiting') + 1);
  });

  await t.test('stacks reads a lone core', async () => {
    const core = join(scratch(), 'core');
    await d.do('process 3', `gcore ${core}`);
    const reader = await debug(t, program(), `core ${core}`);
    const text = await reader.text('stacks');
    assert.ok(
      text.includes(`main ${place('waiting')}  [thread 1]\n  dive ${place('bottom')}`),
      text,
    );
    assert.ok(text.includes(`idle ${place('idle')}  [thread 2]`), text);
  });
});

test('a declared type that the libraries of two processes define differently', async (t) => {
  const host = compile(
    writeFile(
      'crowd-host.c',
      `#include <dlfcn.h>
       struct state *state;
       void ready(void) {}
       int main(int argc, char **argv) { state = dlsym(dlopen(argv[1], RTLD_NOW), "it"); ready(); }`,
    ),
  );
  const [whole, real] = ['int whole', 'double real'].map((member) => {
    const source = writeFile('crowd-state.c', `struct state { ${member}; } it = {7};`);
    return compile(source, 'gcc -g -shared -fPIC', join(scratch(), 'crowd-state.so'));
  });
  const second = [`process add ${host} ${real}`, 'run'];
  const early = await debug(t, host, 'b ready', `run ${whole}`);
  assert.equal(await early.value('*state'), '{whole = 7}');
  await early.do('set scheduler-locking on');
  assert.match(await early.text(...second), /libraries define struct state differently/);

  const late = await debug(
    t,
    host,
    'b ready',
    `run ${whole}`,
    'set scheduler-locking on',
    ...second,
  );
  assert.doesNotMatch(textOf(await late.attempt('p *state')), /whole/);
  assert.equal(await late.value('it'), '{real = 7}');
});
