// Choosing the units that may define a name, from abbreviations that are written by hand.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DwarfFile } from '../../src/symbols/dwarf/file.ts';
import { NameSearch } from '../../src/symbols/dwarf/search.ts';
import { ElfFile } from '../../src/symbols/elf/file.ts';
import { ElfSymbols, FEW_LOOKUPS } from '../../src/symbols/elf/symbols.ts';
import { compile, tool, writeFile } from '../support/programs.ts';

const MAIN = writeFile('main.c', 'int main(void) { return 0; }\n');

/** Two units, which define the variables `first` and `second`. Their abbreviations are out of
 * order, and have `extra` among them. */
function searchWith(extra) {
  const unit = (name) =>
    `.long 2f - 1f\n1: .short 4\n.long .debug_abbrev\n.byte 8, 9, 3\n.string "${name}"\n.byte 0\n2:`;
  const text = [
    '.section .debug_abbrev',
    '.byte 9, 0x11, 1, 0, 0', // a unit
    `.byte ${extra}`,
    '.byte 3, 0x34, 0, 0x03, 0x08, 0, 0, 0', // a variable with a name, and the end
    '.section .debug_info',
    unit('first'),
    unit('second'),
    '.section .note.GNU-stack',
  ];
  const program = compile(writeFile('units.s', `${text.join('\n')}\n`), `gcc ${MAIN} -g0`);
  const file = new DwarfFile(ElfFile.open(program), []);
  return { units: file.units(), found: new NameSearch(file).unitsNaming('second', 'definition') };
}

test('a reference type whose code is that of DW_AT_specification leads out of no unit', () => {
  const { units, found } = searchWith('0x47, 0x10, 0, 0, 0');
  assert.deepEqual(
    found?.map(({ offset }) => offset),
    [units[1].offset],
  );
});

test('with a DW_AT_specification in DW_FORM_ref_addr, any unit may define a name', () => {
  assert.equal(searchWith('5, 0x34, 0, 0x47, 0x10, 0, 0').found, undefined);
});

test('linker symbols are where nm says, both before and after they are indexed', () => {
  const names = Array.from(
    { length: 2 * FEW_LOOKUPS },
    (_, i) => `${'v'.repeat(1 + (i % 3))}${i >> 2}_${i % 4}`,
  );
  const source = `int ${names.join(', ')};\nint main(void) { return 0; }\n`;
  const program = compile(writeFile('symbols.c', source));
  const listed = tool('nm', program).matchAll(/^(\w+) B (v+\d\w+)$/gm);
  const expected = new Map([...listed].map(([, at, name]) => [name, [Number.parseInt(at, 16)]]));
  const symbols = ElfSymbols.of(ElfFile.open(program), '.symtab');
  const addressesOf = (name) => symbols.named(name).map(({ address }) => address);
  assert.deepEqual(new Map(names.map((name) => [name, addressesOf(name)])), expected);
});
