// The VAX's disassembler against binutils' objdump, whose listings are kept with the fixtures.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { BUILDS, builtFile, currentStamp, samples } from '../../scripts/vax/fixtures.ts';
import { instructionText } from '../../src/arch/vax/decode.ts';
import { opcodes } from '../../src/arch/vax/opcodes.ts';
import { debug } from '../support/debugger.ts';
import { objdumpOf, tourLine } from '../support/vax.ts';

/** Where an opcode has two names, ldb has the one that compilers write. */
const SYNONYMS = { clrf: 'clrl', clrd: 'clrq', clrh: 'clro', movah: 'movao', pushah: 'pushao' };

/** Splits an instruction into words and numbers, in a form that both syntaxes come to. */
const partsOf = (text) =>
  text
    .replace(/ #.*/, '')
    .replace(/(?:0x)?([\da-f]+) <[^>]*>(?=[,[])|(?<=[ ,*])([\da-f]+) <[^>]*>/g, '0x$1$2')
    .replace(/ <[^>]*>/g, '')
    .replace(/\$0x\w+ \[(.)-float\]|\$0([fdgh])[-+.e\d]+/g, '$1$2_float')
    .replace(/^\w+/, (name) => SYNONYMS[name] ?? name)
    .replaceAll('@', '*')
    .replaceAll('*$', '*')
    .match(/0x[\da-f]+|-?\d+|\w+|\S/g);

/** objdump shows a negative number as its bits. */
function isSame(ours = '', theirs = '') {
  if (!/^-?\d/.test(ours) || !/^\d/.test(theirs)) return ours === theirs;
  const [a, b] = [BigInt(ours), BigInt(theirs)];
  return a === b || (a < 0 && [8, 16, 32, 64].some((bits) => BigInt.asUintN(bits, a) === b));
}

/** ldb shows bits for an H float that is no literal, and for the operand of a synonym. */
function assertSame(ours, theirs) {
  const asBits = theirs.replace(/^((?:clr|mova|pusha).*?|.*0x\w{32}) \[.-float\]/, '$1');
  const [a, b] = [partsOf(ours), partsOf(asBits)];
  assert.ok(
    a.length === b.length && a.every((part, i) => isSame(part, b[i])),
    `${ours} ≠ ${theirs}`,
  );
}

test('the fixtures were built from the present sources; if not, npm run vax -- fixtures', () => {
  assert.equal(readFileSync(builtFile('stamp'), 'utf8'), currentStamp());
  for (const name of Object.keys(BUILDS))
    assert.doesNotMatch(readFileSync(builtFile(name), 'latin1'), /\0\/[a-z]+\/(?!fd)/, name);
});

test('every opcode, operand type and addressing mode', () => {
  const code = samples();
  const names = new Set();
  for (const { address, size, text } of objdumpOf('samples')) {
    const ours = instructionText(Buffer.concat([code.subarray(address)], 64), BigInt(address));
    // binutils takes the result of cvtgf for an H float, and will not index an immediate.
    if (/^cvtgf .*h-float|invalid base/.test(text)) continue;
    assertSame(`${ours.mnemonic} ${ours.operands}`, text);
    assert.equal(ours.size, size, text);
    names.add(ours.mnemonic);
  }
  assert.equal(names.size, opcodes().size);
});

test('floats among the operands, as the assembler encodes them', () => {
  const text = (digits) => instructionText(Buffer.from(digits.padEnd(64, '0'), 'hex'), 0n).operands;
  assert.equal(text('500c50'), '$0f1.5,r0');
  assert.equal(text('703f50'), '$0d120,r0');
  assert.equal(text('508fcc3ecdcc50'), '$0f0.1,r0');
  assert.equal(text('fd508f24c000000000000050'), '$0g-2.5,r0');
});

for (const build of ['O0', 'O2']) {
  test(`whole functions, with their entry masks and case tables: ${build}`, async (t) => {
    const d = await debug(t, builtFile(`tour-${build}`));
    const listed = async (command) =>
      [...(await d.text(command)).matchAll(/^ +(0x\w+) +\S+:\s+(.*)$/gm)].map(([, at, text]) => {
        return { address: Number(at), text };
      });
    const theirs = new Map(objdumpOf(`tour-${build}`).map(({ address, text }) => [address, text]));
    for (const name of ['main', 'keep', 'grow', 'mix', 'sum', 'by_list', 'subroutine']) {
      const lines = await listed(`disassemble ${name}`);
      assert.equal(lines[0].text.includes('entry mask'), name !== 'subroutine');
      for (const { address, text } of lines) assertSame(text, theirs.get(address));
    }

    // objdump takes a table for instructions, so the truth here is the source.
    const lines = await listed('disassemble choose');
    const table = lines.slice(1).filter(({ text }) => text.startsWith('.word'));
    assert.equal(table.length, 9 - 3 + 1);
    const targets = table.map(({ text }) => Number(/# (\w+)/.exec(text)[1]));
    assert.ok(targets.every((target) => lines.some(({ address }) => address === target)));
    assert.match(await d.text(`info line *${targets[1]}`), RegExp(`\\b${tourLine('four')}\\b`));
    assert.deepEqual(await listed(`x/3i ${table[2].address}`), table.slice(2, 5));
  });
}
