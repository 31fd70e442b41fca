// Large sections are read in parts, and must give what the whole would.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DwarfFile } from '../../src/symbols/dwarf/file.ts';
import { ElfFile } from '../../src/symbols/elf/file.ts';
import { PartialSection } from '../../src/symbols/elf/partial.ts';
import { debug } from '../support/debugger.ts';
import { compile, writeFile } from '../support/programs.ts';

const types = Array.from({ length: 20_000 }, (_, i) => `struct s${i} { int a${i}; } v${i};`);
const source = writeFile('many.c', `${types.join('\n')}\nint main(void) { return v7.a7; }\n`);

for (const compression of ['none', 'zlib', 'zlib-gnu']) {
  test(`parts of a section compressed by ${compression}, in either order`, () => {
    const elf = ElfFile.open(compile(source, `gcc -g -gz=${compression}`));
    const section = elf.section('.debug_info');
    const whole = ElfFile.open(elf.path).sectionData('.debug_info');
    const places = [0, 1000, whole.length >> 4, whole.length >> 1, whole.length - 100];
    for (const order of [places, places.toReversed()]) {
      const part = new PartialSection(elf, section);
      for (const at of order) {
        part.fill(at, at + 100);
        assert.deepEqual(part.data.subarray(at, at + 100), whole.subarray(at, at + 100));
        if (at === order[0] && at === 0) assert.ok(!part.data.equals(whole), 'all was read');
      }
    }
  });
}

for (const compression of ['none', 'zlib']) {
  test(`a cursor brings in strings as it comes to them, compressed by ${compression}`, () => {
    const elf = ElfFile.open(compile(source, `gcc -g -gz=${compression}`));
    const whole = ElfFile.open(elf.path).sectionData('.debug_str').toString().split('\0');
    const c = new PartialSection(elf, elf.section('.debug_str')).cursor(0);
    const strings = [];
    while (!c.done) strings.push(c.string());
    assert.deepEqual([...strings, ''], whole);
    assert.throws(() => c.u8(), /ends early/);
  });
}

test('a root entry may be longer than what is first read of it', async (t) => {
  const name = `${'long/'.repeat(10_000)}one.c`;
  const text = [
    '.section .debug_abbrev\n.byte 1, 0x11, 0, 0x03, 0x08, 0, 0, 0',
    '.section .debug_info\n.long 2f - 1f\n1: .short 4\n.long .debug_abbrev\n.byte 8, 1',
    `.string "${name}"\n2:\n.section .note.GNU-stack`,
  ];
  const main = writeFile('main.c', 'int main(void) { return 0; }\n');
  const program = compile(writeFile('root.s', `${text.join('\n')}\n`), `gcc ${main} -g0`);
  const units = new DwarfFile(ElfFile.open(program), []).units();
  assert.deepEqual(
    units.map((unit) => unit.root().name),
    [name],
  );
  await (await debug(t, program)).exits(0, 'run');
});
