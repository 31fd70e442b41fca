// A unit in a language that ldb has no description of is read as C, and ldb says so.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { dwarfText, entry, expression } from '../support/dwarf.ts';
import { compile, tool, writeFile } from '../support/programs.ts';

const SOURCE = 'int count = 7;\nint main(void) {\n  count++;\n  return count;\n}\n';
const [SIGNED, OP_ADDR, FORTRAN_95, PASCAL] = [5, 0x03, 0x0e, 0x09];

const notices = (d) =>
  d.reports.map(({ record }) => record.text ?? '').filter((text) => /read as C/.test(text));

test('a variable of another language is read as C, which is said once', async (t) => {
  const type = entry('base_type', { name: 'integer', byte_size: 4, encoding: SIGNED });
  const location = expression(OP_ADDR, '.quad count');
  const dwarf = dwarfText([entry('variable', { name: 'count', type, location })], FORTRAN_95);
  const sources = [writeFile('data.c', SOURCE), writeFile('dwarf.s', dwarf)];
  const d = await debug(t, compile(sources, 'gcc'));
  await d.expectValues({ count: '7', 'count + 1': '8' });
  assert.equal(notices(d).length, 1);
  assert.match(notices(d)[0], /does not know Fortran/);
});

test('so is a stop in its code, and nothing is said of C', async (t) => {
  const source = writeFile('main.c', SOURCE);
  const assembly = tool('gcc', '-g', '-S', '-dA', '-o', '-', source);
  const relabelled = assembly.replace(/0x\w+(?=\s+\S+ DW_AT_language)/, `${PASCAL}`);
  for (const [text, count] of [
    [assembly, 0],
    [relabelled, 1],
  ]) {
    const d = await debug(t, compile(writeFile('main.s', text), 'gcc'), 'b main', 'run');
    assert.equal(notices(d).length, count);
    await d.do('next', 'p count');
    assert.equal(notices(d).length, count);
  }
});
