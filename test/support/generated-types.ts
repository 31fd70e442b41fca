// Generated structures and signatures, each value with its C initialiser and the text that shows
// it.

import { BRAIN_SUPPORT, extendedTypes } from './extended-types.ts';

const SCALARS = [
  ['unsigned char', 8, false],
  ['short', 16, true],
  ['unsigned short', 16, false],
  ['int', 32, true],
  ['unsigned int', 32, false],
  ['long long', 64, true],
  ['unsigned long long', 64, false],
];

/** `families` are those of extended-types.ts, to be mixed with the standard types. */
export function typeGenerator(random, families = []) {
  const { pick, below, chance, times } = random;
  const definitions = families.includes('brain') ? [BRAIN_SUPPORT] : [];
  const extended = extendedTypes(random, definitions);
  const integerValue = (bits, signed) => {
    const raw = (BigInt(below(2 ** 32)) << 32n) | BigInt(below(2 ** 32));
    const value = signed ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
    return { c: `${value}${signed ? 'll' : 'ull'}`, text: String(value) };
  };
  const integer = ([name, bits, signed]) => ({ name, value: () => integerValue(bits, signed) });
  const real = (name) => ({
    name,
    value: () => {
      const text = String((below(4000) - 2000) / 8);
      return { c: text, text };
    },
  });
  const scalar = () =>
    families.length > 0 && chance(50) ? extended[pick(families)]() : standard();
  const standard = () =>
    chance(45)
      ? real(pick(['float', 'float', 'double', 'double', 'long double']))
      : integer(pick(SCALARS));
  const braces = (values) => ({
    c: `{${values.map(({ c }) => c).join(', ')}}`,
    text: `{${values.map(({ text }) => text).join(', ')}}`,
  });

  function member(name, depth) {
    if (chance(25)) {
      const [type, bits, signed] = pick(SCALARS.slice(1));
      const width = 1 + below(bits);
      return {
        declaration: `${type} ${name} : ${width};`,
        value: () => integerValue(width, signed),
      };
    }
    const type = depth > 0 && chance(20) ? record(depth - 1, 3) : scalar();
    if (chance(85) || type.name.includes('char'))
      return { declaration: `${type.name} ${name};`, value: type.value };
    const count = 1 + below(3);
    return {
      declaration: `${type.name} ${name}[${count}];`,
      value: () => braces(times(count, type.value)),
    };
  }

  function record(depth, most) {
    const members = times(1 + below(most), (i) => member(`m${i}`, depth));
    const name = `struct s${definitions.length}`;
    definitions.push(
      `${name} { ${members.map((each) => each.declaration).join(' ')} }${chance(15) ? ' __attribute__((packed))' : ''};`,
    );
    const named = (each, i) => {
      const { c, text } = each.value();
      return { c, text: `m${i} = ${text}` };
    };
    return { name, members, value: () => braces(members.map(named)) };
  }

  return { definitions, scalar, record };
}

/** Characters show as a number and a literal; the generator knows only the number. */
export const withoutCharacters = (text) => text.replace(/ '(?:[^'\\]|\\[^']+|\\')'/g, '');

/** Functions that copy their arguments to globals and return a known value. */
export function generatedCalls(random, count, families = [], attributes = 'noipa') {
  const types = typeGenerator(random, families);
  const anyType = () => (random.chance(45) ? types.record(1, 3) : types.scalar());
  const calls = random.times(count, (n) => {
    const [result, ...parameters] = random
      .times(1 + random.below(12), anyType)
      .map((type) => ({ type, ...type.value() }));
    const globals = parameters.map(
      ({ type, c }, i) => `${type.name} given${n}_${i} = ${c}, got${n}_${i};`,
    );
    const head = `${result.type.name} f${n}(${parameters.map(({ type }, i) => `${type.name} p${i}`).join(', ') || 'void'})`;
    const body = `${parameters.map((_, i) => `got${n}_${i} = p${i};`).join(' ')} ${result.type.name} r = ${result.c}; return r;`;
    return {
      source: `${globals.join('\n')}\n__attribute__((${attributes})) ${head} { ${body} }`,
      name: `f${n}`,
      call: `f${n}(${parameters.map((_, i) => `given${n}_${i}`).join(', ')})`,
      result: result.text,
      received: Object.fromEntries(parameters.map(({ text }, i) => [`got${n}_${i}`, text])),
    };
  });
  // A caller must be compiled for the same registers as its callees.
  const main = `__attribute__((${attributes})) int main(void) {\n${calls.map(({ call }) => `${call};`).join('\n')}\nreturn 0; }`;
  return {
    calls,
    source: [...types.definitions, ...calls.map(({ source }) => source), main].join('\n'),
  };
}
