// Well-formed C over every kind of type. Each expression gives a value, or an error in C's terms.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CANNOT_COMPUTE, CANNOT_PRINT } from '../../src/engine/values/evaluator.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, needs } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { seeds } from './mutation.ts';

const words = (text) => text.trim().split(/\s+/);

/** Pointers are left out, so that nothing is stored through a wild one. */
const TARGETS = words(`colour truth letter half number huge single extended quad rotation lattice
  tiny_lattice long_rotation shared vector lanes wide_vector exotic unusual strange rare either empty
  record.small record.set record.shade grid name $mine`);

const OPERANDS = [
  ...TARGETS,
  ...words(`record empties text wide_text zero none infinite untyped opaque identity nothing function
    varying RED _IO_stdin_used __dso_handle $pc $xmm0 $st0 $eflags 0 1 -1 64 1u 0xffffffffffffffff 1.5
    1e999 0.5f 2i 1.5dd 9e6144dl 0.df 1wb 0uwb 1.f16 2.5bf16 'a' "s" L"w" NULL nothing() (0./0)`),
];

const TYPES = [
  ...words(`void _Bool char int unsigned long __int128 float double _Float16 __bf16 __fp16 __float128
    _Decimal32 _Decimal128 _BitInt(2) _BitInt(300) _BitInt(65535) reals shorts wide_ints hidden void*
    char* int[2] int[] void[2] char[16] int(*)[] int(*)(int) int(void) hidden* wchar_t*`),
  ...['long double', '_Complex int', '_Complex char', '_Complex float', 'unsigned _BitInt(1)'],
  ...['enum colour', 'struct record', 'struct empty', 'union either', 'const _Atomic int'],
];

const BINARY = words('+ - * / % << >> < >= == != & | ^ && || ,');
const UNARY = words('- + ~ ! * & __real__ __imag__ sizeof _Alignof');
const MEMBERS = words('small set shade number text next rest real vector x xy hi s7');
const COMMANDS = words('p p p p p/x p/z p/c p/d p/t p/a p/s p/f ptype x/2x');

function generator({ pick, chance, below }) {
  const type = (depth) => (chance(15) ? `typeof(${expression(depth)})` : pick(TYPES));
  const expression = (depth) => {
    if (depth === 0) return pick(OPERANDS);
    const inner = () => `(${expression(below(depth))})`;
    return pick([
      () => `${inner()} ${pick(BINARY)} ${inner()}`,
      () => `${inner()} ${pick(BINARY)} ${inner()}`,
      () => `${pick(UNARY)} ${inner()}`,
      () => `(${type(0)})${inner()}`,
      () => `(${type(0)})${inner()}`,
      () => `*(${type(0)} *)&grid`,
      () => `(${type(0)}){${pick(['', inner(), `${inner()}, ${inner()}`, `[1] = ${inner()}`])}}`,
      () => `${inner()} ? ${inner()} : ${inner()}`,
      () => `${inner()}[${pick(['0', '1', inner()])}]`,
      () => `${inner()}.${pick(MEMBERS)}`,
      () => `${inner()}@${pick(['0', '2', inner()])}`,
      () => `${pick(TARGETS)} ${pick(['', '', '+', '*', '/', '<<', '&'])}= ${inner()}`,
      () => `${pick(TARGETS)}${pick(['++', '--'])}`,
      () => `identity(${inner()})`,
    ])();
  };
  return () => `${pick(COMMANDS)} ${expression(1 + below(3))}`;
}

const POSTSCRIPT =
  /typecheck|rangecheck|limitcheck|undefinedresult|stack(under|over)flow|PostScript/;

for (const how of ['gcc -g', 'clang -g']) {
  test(`typed expressions, built by ${how}`, needs('clang'), async (t) => {
    const d = await debug(
      t,
      compile('every-type.c', how),
      `b ${at('every-type.c', 'ready')}`,
      'run',
    );
    const leaks = [];
    let values = 0;
    const all = [...seeds(500)];
    for (const seed of all) {
      const line = generator(seeded(seed))();
      const reports = await d.attempt(line);
      const text = reports.map((report) => report.text(Infinity)).join('\n');
      const isLeak = [CANNOT_COMPUTE, CANNOT_PRINT, 'internal error'].some((each) =>
        text.includes(each),
      );
      if (isLeak || POSTSCRIPT.test(text)) leaks.push(`${line}: ${text.slice(0, 200)}`);
      if (!reports.some(({ record }) => record.type === 'error')) values++;
    }
    assert.deepEqual(leaks.slice(0, 20), []);
    assert.ok(values > all.length / 4, `only ${values} of the expressions were valid`);
  });
}

test("an error in ldb's own PostScript is not reported as one", async (t) => {
  const d = await debug(t, compile('every-type.c'), 'start');
  await d.do('i systemdict /C.Divisor { (text) } put', 'i errordict /typecheck { pop } put');
  assert.equal(await d.error('p number / 2'), CANNOT_COMPUTE);
  await d.do('i systemdict /BOOLEAN { add } put');
  assert.equal(await d.value('truth'), `<${CANNOT_PRINT}>`);
});
