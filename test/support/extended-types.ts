// Generated values of the types beyond C99's, each with its C initialiser and the text that shows
// it.

import { readFileSync } from 'node:fs';

/** Options for a test that cannot run unless the processor has a feature, as Linux names it. */
export const needsFeature = (name) => ({
  skip: !readFileSync('/proc/cpuinfo', 'utf8').split(/\s/).includes(name) && `needs ${name}`,
});

const VECTOR_ELEMENTS = [
  ['short', 2],
  ['int', 4],
  ['long long', 8],
  ['float', 4],
  ['double', 8],
];

/** clang calls this to round to a __bf16, and gcc 12's library lacks it. */
export const BRAIN_SUPPORT = `float __truncsfbf2(float value) {
  union { float real; unsigned bits; } x = {value};
  x.bits = (x.bits + 0x7fff + (x.bits >> 16 & 1)) >> 16;
  return x.real;
}`;

/** Makers of types, by family. Each adds the typedefs that it needs to `definitions`. */
export function extendedTypes({ pick, below, times }, definitions) {
  const half = () => String((below(120) - 60) / 2);
  const real = (name) => ({
    name,
    value() {
      const text = half();
      return { c: text, text };
    },
  });
  const vector = (element, count, attribute) => {
    const name = `v${definitions.length}`;
    definitions.push(`typedef ${element} ${name} __attribute__((${attribute}));`);
    const value = () => {
      const lane = /float|double/.test(element) ? half : () => below(2000) - 1000;
      const text = `{${times(count, lane).join(', ')}}`;
      return { c: text, text };
    };
    return { name, value };
  };
  const sized = (sizes) => () => {
    const size = pick(sizes);
    const [element, each] = pick(VECTOR_ELEMENTS.filter(([, bytes]) => bytes < size));
    return vector(element, size / each, `vector_size(${size})`);
  };
  const bits = (width, signed) => {
    const raw = times(Math.ceil(width / 32), () => below(2 ** 32)).reduce(
      (all, word) => (all << 32n) | BigInt(word),
      0n,
    );
    return (signed ? BigInt.asIntN : BigInt.asUintN)(width, raw);
  };
  return {
    half: () => real('_Float16'),
    brain: () => real('__bf16'),
    quad: () => real('__float128'),
    vector: sized([4, 8, 16, 16]),
    wideVector: sized([32, 32, 64]),
    extVector() {
      const count = pick([2, 3, 4]);
      return vector(pick(['int', 'float']), count, `ext_vector_type(${count})`);
    },
    decimal() {
      const [name, suffix] = pick([
        ['_Decimal32', 'df'],
        ['_Decimal64', 'dd'],
        ['_Decimal128', 'dl'],
      ]);
      const value = () => {
        const text = `${pick(['', '-'])}${1 + below(9999)}.${below(10)}${below(10)}0`;
        return { c: text + suffix, text };
      };
      return { name, value };
    },
    int128: () => ({
      name: '__int128',
      value() {
        const value = bits(128, true);
        return {
          c: `(__int128)${value >> 64n} << 64 | ${BigInt.asUintN(64, value)}u`,
          text: String(value),
        };
      },
    }),
    bitInt() {
      const [width, signed] = [pick([2 + below(63), 65 + below(64), 129 + below(400)]), below(2)];
      const value = () => {
        const text = String(bits(width, signed));
        return { c: `${text}wb`, text };
      };
      return { name: `${signed ? '' : 'unsigned '}_BitInt(${width})`, value };
    },
    complex() {
      const name = `_Complex ${pick(['short', 'int', 'long long', 'float', 'double'])}`;
      const value = () => {
        const [x, y] = [below(1000), below(1000)];
        return { c: `${x} + ${y}i`, text: `${x} + ${y}i` };
      };
      return { name, value };
    },
  };
}
