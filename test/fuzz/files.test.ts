// Damaged programs and cores.

import assert from 'node:assert/strict';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ElfFile } from '../../src/symbols/elf/file.ts';
import { Debugger, debug } from '../support/debugger.ts';
import { compile, FIB, lineOf, needs, scratch, tool } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { mutated, seeds, survives } from './mutation.ts';

const READING = [
  'b descend',
  `b ${lineOf('portable.c', 'order')}`,
  'ptype/o struct flags',
  'p mixed',
  'list main',
  'info functions',
  'info types',
  'allabout flags',
  'p missing',
];
const STOPPED = ['T', 'F', 'p flags', 'up', 'info locals', 'registers', 'threads', 'p own'];

function spansOf(path, pattern) {
  const elf = ElfFile.open(path);
  const sections = elf.sections().filter(({ name }) => pattern.test(name));
  elf.close();
  return sections.map(({ offset, size }) => [offset, offset + size]);
}

async function fuzz(original, spans, count, commandsFor) {
  const [bytes, path] = [readFileSync(original), join(scratch(), 'damaged')];
  for (const seed of seeds(count)) {
    const random = seeded(seed);
    const damaged = mutated(random, bytes, ...random.pick(spans));
    writeFileSync(
      path,
      random.chance(3) ? damaged.subarray(0, random.below(bytes.length)) : damaged,
    );
    chmodSync(path, 0o755);
    const d = new Debugger({ input: 'none' });
    await survives(d, commandsFor(path), `seed ${seed}`).finally(() => d.session.close());
  }
}

test('ELF headers and symbols', async () => {
  const program = compile('portable.c', 'gcc -g -gz');
  const { length } = readFileSync(program);
  const spans = [
    [0, 64],
    [64, 800],
    [length - 2400, length],
    ...spansOf(program, /symtab|strtab|dyn|note|info/),
  ];
  await fuzz(program, spans, 150, (path) => [`target ${path}`, ...READING]);
});

for (const how of ['gcc -g3 -O2', 'clang -gdwarf-5 -O1', 'gcc -gdwarf-3']) {
  test(`DWARF and frame information from ${how}`, needs('clang'), async () => {
    const program = compile('portable.c', how);
    // Its lines may be anywhere, so it is run only to an address that the symbols give.
    const running = ['d *', 'b *&twice', 'run', ...STOPPED, 'kill'];
    await fuzz(program, spansOf(program, /^\.(debug|eh_frame)/), 50, (path) => [
      `target ${path}`,
      ...READING,
      ...running,
    ]);
  });
}

test('core files', needs('gdb'), async () => {
  const [program, core] = [compile('portable.c'), join(scratch(), 'core')];
  tool('gdb', '-nx', '-batch', '-ex', 'b twice', '-ex', 'run', '-ex', `gcore ${core}`, program);
  const { length } = readFileSync(core);
  const spans = [[0, 1500], ...spansOf(core, /note/), [length - 40_000, length], [0, length]];
  await fuzz(core, spans, 80, (path) => [`target ${program}`, `core ${path}`, ...STOPPED]);
});

test('one bad unit leaves the others usable', async (t) => {
  const program = compile(['relay.c', FIB]);
  const [[start]] = spansOf(program, /^\.debug_info/);
  writeFileSync(program, readFileSync(program).fill(0xfe, start + 12, start + 100));
  const d = await debug(t, program, 'info functions', 'b fib', 'run');
  assert.equal(await d.value('n'), '10');
  assert.equal(d.reports.filter(({ record }) => /is unusable/.test(record.text)).length, 1);
});
