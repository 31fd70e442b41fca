// Breakpoints keep to their lines when the source is edited and the program rebuilt.

import assert from 'node:assert/strict';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { anchorAt, findAgain, isUniqueIn } from '../../src/engine/breakpoints/anchor.ts';
import { savedFile } from '../../src/engine/persistence/saved.ts';
import { debug } from '../support/debugger.ts';
import { compile, writeFile } from '../support/programs.ts';

const FIRST = `int total;
void add(int n) {
  total += n;
  total++;
}
void take(int n) {
  total -= n;
  total++;
}
int main(void) {
  add(1);
  take(2);
  add(3);
  return 0;
}
`;

function project() {
  const source = writeFile('edited.c', FIRST);
  const program = source.replace(/\.c$/, '');
  const edit = (change) => writeFileSync(source, change(readFileSync(source, 'utf8')));
  const rebuild = (change) => {
    edit(change);
    compile(source, 'gcc -g', program);
  };
  rebuild((text) => text);
  const lineWith = (text) =>
    readFileSync(source, 'utf8')
      .split('\n')
      .findIndex((line) => line.includes(text)) + 1;
  return { source, program, edit, rebuild, lineWith };
}

const places = async (d) =>
  (await d.record('breakpoints', 'b')).breakpoints.map(
    ({ location, enabled }) => `${location}${enabled ? '' : ' off'}`,
  );

test('live breakpoints follow their lines, or say that they have changed or gone', async (t) => {
  const { source, program, edit, rebuild, lineWith } = project();
  const d = await debug(t, program, 'b 4', 'b 8 if n == 2', 'b 12', 'run');
  rebuild((text) => `/* one */\n\n${text.replace('  total += n;', '  n *= 2;\n    total += n;')}`);
  assert.match(await d.text('run'), /\[2\] has followed its line from edited.c:8 to edited.c:11/);
  assert.equal(await d.line('event'), lineWith('total += n') + 1);
  assert.equal(await d.line('c'), lineWith('take(2)'));
  assert.equal(await d.line('c'), lineWith('total -= n') + 1);

  // The other function has a line just like the one that is deleted.
  rebuild((text) => text.replace('  total++;\n', '').replace('take(2)', 'take(4 / 2)'));
  const said = await d.text('run');
  assert.match(said, /\[1\] was on edited.c:7 \(total\+\+;\), and that line has gone/);
  assert.match(said, /\[3\] was on edited.c:15 \(take\(2\);\), which has changed/);
  assert.equal(await d.line('event'), lineWith('take(4'));
  assert.deepEqual(await places(d), ['edited.c:7 off', 'edited.c:10', 'edited.c:14']);

  // Until it is compiled, an edit moves nothing.
  edit((text) => `\n\n\n${text}`);
  assert.equal(await d.line('run'), 14);
  compile(source, 'gcc -g', program);
  edit((text) => `\n${text}`);
  utimesSync(source, new Date(), new Date(Date.now() + 5000));
  assert.match(await d.text('run'), /\[3\] may no longer be on its line/);
  utimesSync(source, 0, 0);
  compile(source, 'gcc -g', program);
  assert.equal(await d.line('d 2', 'run'), lineWith('take(4'));
});

test('a breakpoint at an address is disabled in another build, and only then', async (t) => {
  const { program, rebuild } = project();
  const d = await debug(t, program, 'b *take');
  rebuild((text) => text);
  assert.equal((await d.stop('run')).frame.function, 'take');
  rebuild((text) => text.replace('total += n;', 'total += n * n * n;'));
  assert.match(await d.text('run'), /\[1\] was at \*take in another build[\s\S]*exited/);
});

test('saved breakpoints follow too, once each, and those saved without their text open', async (t) => {
  const { program, rebuild, lineWith } = project();
  const location = { kind: 'line', text: 'edited.c:7', file: 'edited.c', line: 7 };
  const entries = [{ kind: 'code', location, enabled: true, condition: 'n > 0' }];
  writeFile(savedFile(program), JSON.stringify({ version: 1, program, entries }), '/');
  const reopen = async () => {
    const d = await debug(t, program, { isInteractive: true });
    const found = await places(d);
    await d.session.close();
    return found;
  };
  assert.deepEqual(await reopen(), ['edited.c:7']);
  rebuild((text) => text.replace('void take', 'int unused;\n\nvoid take'));
  assert.deepEqual(await reopen(), [`edited.c:${lineWith('total -= n')}`]);
  assert.deepEqual(await reopen(), [`edited.c:${lineWith('total -= n')}`]);
  rebuild((text) => text.replace('  total -= n;\n', ''));
  assert.deepEqual(await reopen(), ['edited.c:9 off']);
});

test('in repetitive source, a line is found among its twins, and never mistaken for one', () => {
  const body = ['if (!p) {', 'errors++;', 'return -1;', '}', 'errors--;', '', 'return 0;', '}'];
  const lines = Array.from({ length: 30 }, (_, i) => [
    `int f${i}(int *p) {`,
    ...body.toSpliced(i % body.length, 0, `use(p, ${i});`),
  ]).flat();
  const index = fc.nat(lines.length - 1).filter((i) => /\w.*;/.test(lines[i]));
  const insertion = fc.tuple(fc.nat(lines.length), fc.integer({ min: 1, max: 30 }));
  const edits = fc.array(insertion, { maxLength: 8 });
  const property = fc.property(index, edits, fc.boolean(), (was, insertions, isDeleted) => {
    const anchor = anchorAt(lines, was);
    const edited = lines.map((text, from) => ({ text, from }));
    if (isDeleted) edited.splice(was, 1);
    for (const [at, count] of insertions)
      edited.splice(at, 0, ...Array.from({ length: count }, (_, i) => ({ text: `fresh(${i});` })));
    const found = findAgain(
      edited.map(({ text }) => text),
      anchor,
      { was, wasUnique: isUniqueIn(lines, anchor) },
      () => true,
    );
    if (isDeleted) assert.notEqual(found.fate, 'same');
    else assert.deepEqual([found.fate, edited[found.index].from], ['same', was]);
  });
  fc.assert(property, { seed: 17, numRuns: 300 });
});
