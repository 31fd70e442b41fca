// Looking at memory that cannot be read harms no program.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { writeFile } from '../support/programs.ts';
import { build, launch, needsMachine, TARGETS } from '../support/targets.ts';

const source = writeFile(
  'short-file.c',
  `#include <stdio.h>
   #include <sys/mman.h>
   char *mapped;
   void look(void) {}
   int main(void) {
     FILE *file = tmpfile();
     fputs("x", file);
     fflush(file);
     mapped = mmap(0, 1 << 17, PROT_READ, MAP_PRIVATE, fileno(file), 0);
     look();
     return 0;
   }`,
);

const linked = TARGETS.filter(({ wire }) => wire === 'linked nub');

for (const target of linked.filter(({ machine }) => /x86-64|AArch64/.test(machine.name))) {
  const name = `a page past the end of a mapped file, with the linked nub on ${target.machine.name}`;
  test(name, needsMachine(target.machine), async (t) => {
    const d = await launch(t, target, build(target, source, '-static'));
    await d.do('b look', 'c');
    assert.equal(await d.value('mapped[0]'), "120 'x'");
    assert.match(await d.error('p mapped[1 << 16]'), /cannot read memory/);
    await d.do('finish');
  });
}
