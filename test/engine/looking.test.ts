// Looking at code, memory and source, and info's topics. The truth is GDB's, /proc's or the file's.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { runInGdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, lineOf, needs, scratch, writeFile } from '../support/programs.ts';

const SOURCE = 'looking-values.c';
const program = () => compile(SOURCE, 'gcc -g -no-pie');
const START = [`b ${at(SOURCE, 'filled')}`, 'run'];

const found = (text, pattern) => [...text.matchAll(pattern)].map(([, part]) => part);
const hexes = (text, pattern) => found(text, pattern).map(BigInt);
const firstAddress = (text) => hexes(text, /(0x[\da-f]+)/g).slice(0, 1);
const leadingAddresses = (text) => hexes(text, /^[ *=>]*(0x[\da-f]+)/gm);
const lineNumbers = (text) => found(text, /^[ *]*(\d+)\s/gm);
const rawBytes = (text) => found(text, /:?\s((?:[\da-f]{2} )*[\da-f]{2})\s+[a-z]/g);

test('code, memory and source are shown as GDB shows them', needs('gdb'), async (t) => {
  const weighing = lineOf(SOURCE, 'weighing');
  const comparisons = [
    ['disassemble weigh', leadingAddresses],
    ['disassemble weigh + 5', leadingAddresses],
    ['disassemble $pc, +12', leadingAddresses],
    ['disassemble weigh + 1, weigh + 20', leadingAddresses],
    ['disassemble /r weigh', rawBytes],
    ['disassemble /s weigh', (text) => [leadingAddresses(text), lineNumbers(text).slice(-4)]],
    ['disassemble /m main', leadingAddresses],
    ['x/-5i $pc', leadingAddresses],
    ['x/-2i main', leadingAddresses],
    ['x/-2s words + 10', (text) => found(text, /(".*")/g)],
    ['x/-3dw third + 2', (text) => found(text, /\s(\d+)/g)],
    ['find /b haystack, +sizeof haystack, 110, 101, 101', leadingAddresses],
    ["find /2 &banner[0], &banner[399], '=', '='", leadingAddresses],
    ['find &words[0], +sizeof words, "two"', leadingAddresses],
    ['find &words[0], &words[9], {char[2]} "th"', leadingAddresses],
    [`info line ${weighing}`, firstAddress],
    ['info line weigh', firstAddress],
    ['x/i', leadingAddresses],
    ['info address weigh', firstAddress],
    ['info address primes', firstAddress],
    ['info scope weigh', (text) => found(text, /(\w+) is /g).sort()],
    ['info files', (text) => hexes(text, /(0x\w+) is \.(?:text|data|bss)$/gm).slice(0, 3)],
    ['info locals tot', (text) => found(text, /(\w+ = \d+)/g)],
    ['info args -t int', (text) => found(text, /(\w+) = /g)],
    ...[
      'weigh',
      '',
      '-',
      '3,7',
      '20,',
      ',15',
      'primes',
      'weigh,main',
      '4,+2',
      `${SOURCE}:main`,
    ].map((where) => [`list ${where}`, lineNumbers]),
    ['set listsize 3\nlist *weigh', lineNumbers],
    ['forward-search ret.rn', lineNumbers],
    ['reverse-search ^struct', lineNumbers],
  ];
  const script = [...START, ...comparisons.map(([line]) => `echo ----\\n\n${line}`)];
  const [, ...answers] = runInGdb(program(), script.join('\n')).text.split('----\n');
  const d = await debug(t, program(), ...START);
  for (const [i, [line, essence]] of comparisons.entries()) {
    const theirs = essence(answers[i]);
    assert.ok(theirs.length > 0, `${line}: ${answers[i]}`);
    assert.deepEqual(essence(await d.text(...line.split('\n'))), theirs, line);
  }
});

test('instructions follow the syntax that is set, the counter, and patches', async (t) => {
  const d = await debug(t, program(), 'b *weigh', 'run', 'set disassembly-flavor intel');
  assert.match(await d.text('display/2i $pc'), /push +rbp\n.*mov +rbp, rsp$/);
  assert.match(await d.text('si'), /^\* .*mov +rbp, rsp$/m);
  assert.match(await d.text('disassemble'), /\[rip \+ 0x\w+\] <calls/);
  const { views } = d.session;
  const [first] = await views.codeAround((await views.focusView()).pc);
  assert.match(first.text, /push +rbp/);
  assert.match(await d.text('set {char} $pc = 0x90', 'x/i $pc'), /nop$/);
  // GDB 13 would count the string that starts at the address as one of those before it.
  assert.match(await d.text('x/-2s words + 8'), /"one"\n.*"two"$/);
  assert.match(await d.text('display/2dw primes'), /<primes>: +2 +3$/);
  assert.match(await d.text('disable display 1', 'display'), /^2: x\/2dw primes\n.*$/);
  assert.match(await d.text('enable display', 'delete display 2', 'display'), /^1: .*\n.*\n.*$/);
});

test('info proc and info auxv say what /proc says', async (t) => {
  const d = await debug(t, program(), 'set args one two', ...START);
  const folder = `/proc/${d.process.pid}`;
  const maps = readFileSync(`${folder}/maps`, 'utf8');
  assert.deepEqual(
    found(await d.text('info proc mappings'), /^(0x.*)/gm).map((row) => {
      const [start, end, , offset, permissions, path = ''] = row.split(/ +/);
      return [BigInt(start), BigInt(end), BigInt(offset), permissions, path];
    }),
    found(maps, /^(.+)/gm).map((row) => {
      const [start, end, permissions, offset, , , path = ''] = row.split(/(?<=^\w+)-| +/);
      return [...[start, end, offset].map((digits) => BigInt(`0x${digits}`)), permissions, path];
    }),
  );
  assert.match(await d.text('info proc cmdline'), / one two'$/);
  assert.ok((await d.text('info proc cwd')).endsWith(`'${readlinkSync(`${folder}/cwd`)}'`));
  assert.ok((await d.text('info proc exe')).endsWith(`exe = '${program()}'`));
  const entry = readFileSync(program()).readBigUInt64LE(24);
  assert.deepEqual(hexes(await d.text('info auxv'), /AT_ENTRY +(\w+)/g), [entry]);
  assert.match(await d.text('info source'), /looking-values\.c, with \d+ lines/);
  assert.match(await d.text('info sources -basename ^looking'), /^\/.*looking-values\.c$/);
  const [slot] = found(await d.text('info frame'), /rip at (\w+)/g);
  const [caller] = found(await d.text('info frame'), /returns to (\w+)/g);
  assert.equal(await d.value(`/x {long} ${slot}`), caller);
});

test('dump, append and restore move just the bytes that are asked for', async (t) => {
  const d = await debug(t, program(), ...START);
  const folder = scratch();
  const file = join(folder, 'a dump');
  const numbers = () => [...new Int32Array(Uint8Array.from(readFileSync(file)).buffer)];
  await d.do(`dump binary memory "${file}" primes primes + 3`, `append value "${file}" pair`);
  assert.deepEqual(numbers(), [2, 3, 5, 1, 2]);

  // Each of these runs off the end of the program's data.
  for (const verb of ['dump', 'append'])
    assert.match(
      await d.error(`${verb} memory "${file}" haystack haystack+(1<<28)`),
      /cannot read/,
    );
  assert.deepEqual(numbers(), [2, 3, 5, 1, 2]);
  assert.deepEqual(readdirSync(folder), ['a dump']);
  assert.match(await d.error(`dump value ${folder} pair`), /not an ordinary file/);

  await d.do(`restore "${file}" binary zeros 4 16`);
  assert.equal(await d.value('*zeros@5'), '{0, 3, 5, 1, 0}');
  const tooLong = writeFile('long', Buffer.alloc(4 << 20, 1));
  assert.match(await d.error(`restore ${tooLong} binary haystack`), /cannot read/);
  assert.equal(await d.value('/d haystack[0]'), '0');
});
