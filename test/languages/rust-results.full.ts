// What `finish` says that a Rust function returned, against what the program prints.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { tool } from '../support/programs.ts';
import { compileRust, NEEDS_RUST, printedValues } from '../support/rust.ts';

async function results(t, ...flags) {
  const program = compileRust('rust_results.rs', ...flags);
  const truth = printedValues(tool(program), '=>');
  const d = await debug(t, program, 'start');
  // The optimiser does away with some of them.
  const symbols = tool('nm', '--demangle', program);
  const kept = Object.keys(truth).filter((name) => new RegExp(`::${name}\\b`).test(symbols));
  await d.do(...kept.map((name) => `tbreak ${name}`));
  const shown = {};
  for (;;) {
    const { frame } = (await d.do('c')).find(({ record }) => record.frame)?.record ?? {};
    if (!frame) return { shown, truth };
    const { returned } = await d.stop('finish');
    if (returned) shown[frame.function.split('::').at(-1)] = returned.text;
  }
}

const isRefusal = (text) => text.startsWith('<not known: ');

test('finish shows each result, or says that it is not known', NEEDS_RUST, async (t) => {
  const { shown, truth } = await results(t);
  for (const name of Object.keys(truth).filter((each) => each.startsWith('doubt_'))) {
    assert.ok(isRefusal(shown[name]), `${name}: ${shown[name]}`);
    shown[name] = truth[name];
  }
  assert.deepEqual(shown, truth);
});

test('with -O no result is false', NEEDS_RUST, async (t) => {
  const { shown, truth } = await results(t, '-O');
  assert.ok(Object.keys(shown).length > 3);
  for (const [name, text] of Object.entries(shown))
    if (!isRefusal(text)) assert.equal(text, truth[name], name);
});
