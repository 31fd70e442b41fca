// Nonsense in each language that ldb reads: C expressions, PostScript and commands.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GROUPS } from '../../src/engine/commands/table.ts';
import { debug } from '../support/debugger.ts';
import { at, compile } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { seeds, survives } from './mutation.ts';

const C =
  String.raw`( ) ( ) [ ] { } . -> ++ -- & * + - ~ ! / % << >> < == ^ | && || ? : , @ :: = += sizeof _Alignof
  struct enum int long unsigned char double void const flags mixed low counts colour precise rotation own argv numbers
  $ $$ $1 $pc $sp $xmm0 0 1 -1 0x7fffffffffffffff 99999999999999999999999 1e999 0x1p 1.5f 2i 08 'a' '\x '' "s" L"w" u8" \ # é`.split(
    /\s+/,
  );

const OPERANDS =
  '0 1 -1 3 1.5 1e308 99999999999999999999 (text) () /name true null mark [ ] << >> { } {pop} {} [1 2] <</a 1>> 16#ff ( <'.split(
    ' ',
  );

const ARGUMENTS =
  `0 1 -1 2 99999999999999999999 * main twice portable.c:23 :: : , " ' / /x /9i if when skipping all on off $pc flags
  locals frame unwind cfi calls SIGUSR1 twice:99 *0 *twice print elements ( [ % \\ __proto__ constructor`.split(
    /\s+/,
  );

/** These would reach outside the test, or let the program run on with whatever has been done to
 * it. */
const LEFT_OUT =
  /^(target|connect|remote|resume|run|start|attach|core|detach|disc|kill|cd|q|source|c$|n$|s$|ni|finish|until|advance|signal|if|while|define|document|commands|shell|make|pipe|save|gcore|dump|append|restore)/;

const stopped = (t) =>
  debug(t, compile('portable.c'), `b ${at('portable.c', 'sort')}`, 'run', 'set StepLimit 100000');

const soup = ({ times, below, pick }, words, most) =>
  times(1 + below(most), () => pick(words)).join(' ');

test('C expressions', async (t) => {
  const d = await stopped(t);
  for (const seed of seeds(4000)) {
    const random = seeded(seed);
    await survives(
      d,
      [`${random.pick(['p', 'p/x', 'whatis', 'ptype'])} ${soup(random, C, 6)}`],
      `seed ${seed}`,
    );
  }
});

test('PostScript', async (t) => {
  const d = await stopped(t);
  const operators = (await d.text('i systemdict { pop = } forall')).split('\n');
  assert.ok(operators.includes('roll') && operators.length > 100);
  for (const seed of seeds(4000)) {
    const random = seeded(seed);
    const program = random.times(
      1 + random.below(3),
      () => `${soup(random, OPERANDS, 4)} ${random.pick(operators)}`,
    );
    await survives(d, [`i ${program.join(' ')}`], `seed ${seed}`);
  }
});

test('commands', async (t) => {
  const d = await stopped(t);
  const names = GROUPS.flatMap(({ commands }) =>
    commands.filter((each) => !LEFT_OUT.test(each.names[0])).flatMap((each) => each.names),
  );
  for (const seed of seeds(2500)) {
    const random = seeded(seed);
    const name = random.pick(names);
    const text = random.chance(15) || /^(S|si|stepi)$/.test(name) ? '' : soup(random, ARGUMENTS, 3);
    await survives(d, [`${name}${random.pick([' ', ' ', ' ', '/'])}${text}`], `seed ${seed}`);
  }
});

test('an empty name is sought, and not found', async (t) => {
  const d = await stopped(t);
  assert.match(await d.error('i () Variable'), /nothing is named/);
});
