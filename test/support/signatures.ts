// Calling generated functions, and finishing from them, against what the compiler made of them.

import { withoutCharacters } from './generated-types.ts';

/** Gives what was shown wrongly, and counts the calls and results that ldb refused. */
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
