// More sections than an ELF header, or a symbol, has room to number.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, needs, writeFile } from '../support/programs.ts';

test('a variable in the last of 70,000 sections', needs('clang', 'lld'), async (t) => {
  const sections = Array.from({ length: 70_000 }, (_, i) => `.section .s${i},"aw"\n.byte 0`);
  const last =
    '.section .last,"aw"\n.globl final\n.type final,@object\n.size final,4\nfinal: .long 77';
  const sources = [
    writeFile('main.c', 'extern int final;\nint main(void) { return final; }'),
    writeFile('sections.s', `${sections.join('\n')}\n${last}\n.section .note.GNU-stack,""\n`),
  ];
  const d = await debug(t, compile(sources, 'clang -g -fuse-ld=lld'), 'b main', 'run');
  assert.equal(await d.value('*(int *)&final'), '77');
  await d.exits(77, 'c');
});
