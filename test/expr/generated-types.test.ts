// Generated structure layouts and function signatures, against what the compilers made of them.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { generatedCalls, typeGenerator, withoutCharacters } from '../support/generated-types.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';

for (const [seed, how] of ['gcc -g', 'gcc -gdwarf-2', 'clang -g', 'clang -gdwarf-3'].entries()) {
  test(`300 layouts, built by ${how}`, needs('clang'), async (t) => {
    const random = seeded(seed + 10);
    const types = typeGenerator(random);
    const cases = random
      .times(300, () => types.record(2, 7))
      .map((type) => ({ type, ...type.value() }));
    const source = `#include <stdio.h>\n${types.definitions.join('\n')}
      ${cases.map(({ type, c }, i) => `${type.name} v${i} = ${c}, copy${i};`).join('\n')}
      int main(void) { ${cases.map((_, i) => `printf("%zu\\n", sizeof v${i});`).join('\n')} }`;
    const program = compile(writeFile('layouts.c', source), how);
    const sizes = tool(program).split('\n');
    const d = await debug(t, program, 'start');
    for (const [i, { type, text }] of cases.entries()) {
      assert.equal(withoutCharacters(await d.value(`v${i}`)), text, type.name);
      assert.equal(await d.value(`sizeof(${type.name})`), sizes[i]);
      // Storing each member, in reverse, must leave its neighbours alone.
      for (const [k, { declaration }] of [...type.members.entries()].reverse()) {
        const count = Number(/\[(\d)\]/.exec(declaration)?.[1] ?? 0);
        const parts = count ? random.times(count, (n) => `m${k}[${n}]`) : [`m${k}`];
        for (const part of parts) await d.do(`call copy${i}.${part} = v${i}.${part}`);
      }
      assert.equal(withoutCharacters(await d.value(`copy${i}`)), text, type.name);
    }
  });
}

for (const [seed, how] of ['gcc -g', 'clang -g', 'gcc -g -O2'].entries()) {
  test(`150 signatures, built by ${how}`, needs('clang'), async (t) => {
    const { calls, source } = generatedCalls(seeded(seed + 20), 150);
    const d = await debug(t, compile(writeFile('signatures.c', source), how), 'start');
    for (const { call, result, received } of calls) {
      assert.equal(withoutCharacters(await d.value(call)), result, call);
      for (const [name, text] of Object.entries(received))
        assert.equal(withoutCharacters(await d.value(name)), text, name);
    }
    for (const { name, result } of calls) {
      assert.equal(
        withoutCharacters((await d.stop(`tbreak ${name}`, 'c', 'finish')).returned.text),
        result,
        name,
      );
    }
  });
}
