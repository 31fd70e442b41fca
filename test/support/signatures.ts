// Calling generated functions, and finishing from them, against what the compiler made of them.

import assert from 'node:assert/strict';
import { debug } from './debugger.ts';
import { generatedCalls, withoutCharacters } from './generated-types.ts';
import { compile, writeFile } from './programs.ts';
import { seeded } from './random.ts';

/** Gives what was shown wrongly, and ldb's words for each call and result that it refused. */
export async function trySignatures(d, calls) {
  const wrong = [];
  const refused = [];
  const compare = (source, what, actual, expected) => {
    if (withoutCharacters(actual) !== expected)
      wrong.push(`${what} = ${actual}, not ${expected}, in ${source.split('\n').at(-1)}`);
  };
  for (const { call, result, received, source } of calls) {
    const [{ record }] = (await d.attempt(`p ${call}`)).slice(-1);
    if (/^cannot call/.test(record.message)) {
      refused.push(record.message);
      continue;
    }
    compare(source, call, record.text ?? record.message ?? record.reason, result);
    if (record.type === 'stop') await d.do('unwind');
    for (const [name, text] of Object.entries(received))
      compare(source, name, await d.value(name), text);
  }
  for (const { name, result, source } of calls) {
    const { text } = (await d.stop(`tbreak ${name}`, 'c', 'finish')).returned;
    if (text.startsWith('<not known')) refused.push(text);
    else compare(source, `finish ${name}`, text, result);
  }
  return { wrong, refused };
}

/** On this machine. Nothing may be wrong; it gives the refusals. */
export async function passesAsCompiled(t, how, families, count, attributes = '') {
  const random = seeded(how.length + attributes.length + Number(process.env.LDB_TEST_SEED ?? 0));
  // clang ignores noipa, but cannot see into a weak function.
  const { calls, source } = generatedCalls(random, count, families, `noipa, weak${attributes}`);
  const program = compile(writeFile('signatures.c', source), how);
  const { wrong, refused } = await trySignatures(await debug(t, program, 'start'), calls);
  assert.deepEqual(wrong.slice(0, 5), []);
  return refused;
}
