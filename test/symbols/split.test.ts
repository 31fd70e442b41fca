// Split DWARF: its names and macros, and finding its files. The matrix tries each form of it.

import assert from 'node:assert/strict';
import { copyFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, needs, scratch, tool, writeFile } from '../support/programs.ts';

const TEXT = `#include <limits.h>
#define SPARE 12
enum suit { CLUBS, HEARTS };
struct card { int rank; enum suit suit; } top = {9, HEARTS};
static inline int worth(struct card *c) { return c->rank + c->suit; }
int main(void) { return worth(&top); }`;

function build(how, text = TEXT) {
  const folder = scratch();
  const object = compile(
    writeFile('cards.c', text),
    `${how} -gsplit-dwarf -c`,
    join(folder, 'cards.o'),
  );
  return {
    folder,
    program: compile(object, 'gcc', join(folder, 'cards')),
    dwo: join(folder, 'cards.dwo'),
  };
}

const NAMES = { top: '{rank = 9, suit = HEARTS}', '(int)HEARTS': '1', 'sizeof(struct card)': '8' };

for (const [how, packer] of [
  ['gcc -g -fdebug-types-section'],
  ['gcc -gdwarf-4 -fdebug-types-section', 'dwp'],
  ['clang -g -O1 -fsplit-dwarf-inlining'],
  ['clang -g -O1 -ffunction-sections -mllvm -minimize-addr-in-v5=Form'],
]) {
  test(`names are found before a run: ${how} ${packer ?? ''}`, needs('clang'), async (t) => {
    const { program, dwo } = build(how);
    if (packer) tool(packer, dwo, '-o', `${program}.dwp`);
    if (packer) rmSync(dwo);
    const d = await debug(t, program);
    await d.expectValues(NAMES);
    await d.do('b worth', 'run');
    assert.deepEqual(await d.functions(), ['worth', 'main']);
  });
}

for (const how of ['gcc -g3', 'gcc -g3 -gdwarf-4', 'clang -g -fdebug-macro']) {
  test(`macros: ${how}`, needs('clang'), async (t) => {
    const d = await debug(t, build(how).program);
    await d.expectValues({ SPARE: '12', SHRT_MAX: '32767', __SIZEOF_INT__: '4' });
  });
}

test("another build's files are refused, and the right one is found where it has moved", async (t) => {
  const { program, dwo } = build('gcc -gdwarf-4');
  const other = build('gcc -gdwarf-4', TEXT.replace('int rank', 'long rank'));
  const moved = scratch();
  renameSync(dwo, join(moved, 'cards.dwo'));
  const said = async () => (await debug(t, program)).attempt('p top');
  const words = async () => (await said()).map((report) => report.text(Infinity)).join('\n');
  assert.match(await words(), /cards\.dwo is missing/);
  tool('dwp', other.dwo, '-o', `${program}.dwp`);
  assert.match(await words(), /cards\.dwp was made for another build/);
  copyFileSync(other.dwo, dwo);
  assert.match(await words(), /cards\.dwo was made for another build/);
  await (await debug(t, program, `set debug-file-directory ${moved}`)).expectValues(NAMES);
});
