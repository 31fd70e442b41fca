// The core operators against Ghostscript's, and the ways in which ours are meant to differ.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debuggerInterpreter } from '../../src/symbols/operators.ts';
import { ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { needs, tool, writeFile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';

const PROGRAMS = String.raw`
1 2 exch | 1 2 3 3 1 roll | 1 2 3 3 -4 roll | 1 2 2 copy | 1 2 3 2 index | 1 dup pop count | 1 mark 2 3 counttomark 4 1 roll cleartomark
7 2 div | 7 2 idiv | -7 2 idiv | -7 2 mod | 7 -2 mod | 1.5 2 mul | 3 neg abs | 2.5 round | -2.5 round | -2.5 floor | 2.1 ceiling | -2.7 truncate
16 sqrt | 2 3 exp | 100 log | 0 cos | 90 sin | 1 1 atan | 1 ln | 12 10 and | 12 10 or | 12 10 xor | 5 not | true false or not | 1 4 bitshift | 256 -4 bitshift
1 1.0 eq | (a) (a) eq | /a (a) eq | [1] [1] eq | (a) (b) lt | 2 1 ge | null null ne | 16#ff 2#101 1e2 -.5
true {1} if | false {1} {2} ifelse | 3 {7} repeat | 1 2 7 {} for | 3 -1 1 {} for | 0 .5 1 {} for | 0 {1 add dup 4 eq {exit} if} loop | {1 2 add} exec
{1 stop 2} stopped | {1} stopped | [1 2 3] {2 mul} forall | (ab) {} forall | << /a 1 >> {} forall | /f {dup 1 gt {dup 1 sub f mul} if} def 10 f
3 array | [1 [2 3] (x) /y] | [1 2 3] length | [1 2 3] 1 get | [1 2 3] dup 0 9 put | [1 2 3] aload pop | 1 2 2 array astore | [1 2 3 4] 1 2 getinterval
[1 2 3 4] dup 1 [8 9] putinterval | [1 2] 3 array copy | [1 2 3] dup 1 2 getinterval length exch length | {1 {2} add} length
1 dict dup /k 5 put /k get | << /a 1 /b 2 >> length | << /a 1 >> /b known | << /a 1 >> dup /a undef length | /x 3 def /x load | /x where {pop 1} {0} ifelse
/x 1 def 1 dict begin /x 2 def x end x | /x 1 def 1 dict begin /x 2 store end x | << 1 (one) >> 1 get | << (a) 1 >> /a get | 1 dict begin currentdict end length
(abc) length | (abc) 1 get | (abcdef) 2 3 getinterval | (a\n\(\)\101) | <414243> | (abcd) (bc) search | (abcd) (x) search | (abcd) (ab) anchorsearch | (12 x) token pop exch pop
(12) cvi | 3.9 cvi | (2.5) cvr | 3 cvr | (abc) cvn | 123 20 string cvs | /name 20 string cvs | true 9 string cvs | 255 16 9 string cvrs | (1 2 add) cvx exec | {1} cvlit | /a xcheck | {a} xcheck
1 type | 1.0 type | (a) type | /a type | [] type | true type | null type | mark type | 1 dict type | /add load type | /f {add} bind def /add {sub} def 3 2 f
pop | 1 (a) add | 1 0 idiv | 1 0 mod | nonesuch | [1] 1 get | [1] -1 get | -1 array | 1 dict /a get | ] | exit | 1 {} {} ifelse | (x) cvi | -1 sqrt | 1 2 5 roll | (a) 1 lt`
  .trim()
  .split(/\s\|\s|\n/);

function generated(random) {
  const words = [
    'add',
    'sub',
    'idiv',
    'mod',
    'neg',
    'abs',
    'dup',
    'exch',
    'pop',
    '2 copy',
    '3 1 roll',
    '1 index',
    'and',
    'or',
    'xor',
    'not',
    'lt {1} {2} ifelse',
    'count',
    '7 mod 3 mul',
    '2 array astore aload length',
  ];
  const word = () => (random.chance(45) ? random.below(200) - 100 : random.pick(words));
  return `1 2 3 ${random.times(12, word).join(' ')}`;
}

/** Shows the stack that a program leaves, or the name of its error, on one line. */
const harness = (program) =>
  `clear 5 dict begin { ${program} } stopped { clear $error /errorname get == } { count array astore == } ifelse
   countdictstack base sub 0 max { end } repeat`;

test(
  'the same programs leave the same stacks, or fail in the same way',
  needs('ghostscript'),
  async () => {
    const random = seeded(9);
    const programs = [...PROGRAMS, ...random.times(1500, () => generated(random))];
    const path = writeFile(
      'programs.ps',
      `/base countdictstack def\n${programs.map(harness).join('\n')}`,
    );
    const labelled = (output) =>
      output
        .trimEnd()
        .split('\n')
        .map((line, i) => `${programs[i]} => ${line}`);
    const theirs = labelled(tool('gs', '-q', '-dNODISPLAY', '-dBATCH', '-dNOPAUSE', path));
    const ours = labelled((await ldb(['ps', path])).stdout);
    assert.equal(ours.length, programs.length);
    assert.deepEqual(
      ours.filter((line, i) => line !== theirs[i]),
      theirs.filter((line, i) => line !== ours[i]),
    );
  },
);

test('integers are unbounded, and strings cannot be changed', async () => {
  assert.equal(
    (await ldb(['ps'], { input: '1 100 bitshift 1 add =' })).stdout,
    `${2n ** 100n + 1n}\n`,
  );
  const { stderr, status } = await ldb(['ps'], { input: '\n(abc) 0 65 put' });
  assert.match(stderr, /^ldb: standard input:2: .*\n$/);
  assert.equal(status, 1);
});

test('no operator reaches files or programs', async () => {
  for (const name of [
    'file',
    'run',
    'deletefile',
    'renamefile',
    'write',
    'writestring',
    'system',
  ]) {
    await assert.rejects(debuggerInterpreter().runText(name), /undefined/);
  }
});

test('a runaway ends by its budget, or by an interrupt', async (t) => {
  const d = await debug(t, undefined, 'set StepLimit 100000');
  assert.match(await d.error('i { {} loop } stopped'), /step/i);
  assert.match(await d.error('i /f { f 1 } def f'), /overflow|step/i);
  await d.do('set StepLimit 1000000000000');
  const endless = d.error('i {} loop');
  setImmediate(() => d.session.interrupt());
  assert.match(await endless, /interrupted/);
  assert.equal(await d.text('i clear 6 7', 'i mul ='), '42');
});

test("the prettyprinter breaks lines by its groups' margins", async () => {
  const input = '({) Put 0 Begin 1 1 40 { Put (, ) Put 0 Break } for (}) Put End';
  const lines = (await ldb(['ps'], { input })).stdout.split('\n');
  assert.ok(
    lines.length > 1 &&
      lines.every((line, i) => line.length <= 80 && line.startsWith(i ? ' ' : '{')),
  );
});
