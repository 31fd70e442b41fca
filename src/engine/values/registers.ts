// Registers as C values.

import type { Register } from '../../arch/machine.ts';
import type { Typed } from '../../expr/tree.ts';
import { inRegister } from '../../memory/location.ts';
import { Pieces } from '../../memory/pieces.ts';
import { Dict, PsArray } from '../../ps/objects.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import type { CType } from '../../symbols/table/type.ts';
import { functionEntries, lazyType, recordEntries } from '../../symbols/table/type-entries.ts';

const LANES = {
  float: 'float',
  double: 'double',
  int8: 'unsigned char',
  int32: 'int',
  int64: 'long long',
};

/** A union of the ways in which a vector register can be divided. */
function vectorType(types: CTypes, size: number): CType {
  const fields = Object.entries(LANES).map(([suffix, name]) => {
    const count = size / (types.named(name).size ?? 1);
    const type = types.arrayOf(types.named(name), count).dict;
    return new Dict({ name: `v${count}_${suffix}`, type, offset: 0n });
  });
  const entries = recordEntries('union', `vec${size * 8}`, size);
  return lazyType(() => ({ ...entries, fields: new PsArray(fields) }));
}

function registerType(types: CTypes, { role, size, format }: Register): CType {
  const nothing = types.named('void');
  if (format) return types.named(size === 8 ? 'double' : 'long double');
  if (role === 'float') return types.named(size === 4 ? 'float' : 'double');
  if (role === 'vector' || size > 8) return vectorType(types, size);
  if (role === 'stack') return types.pointerTo(nothing);
  if (role !== 'code') return types.integerOfSize(size, role === 'general') ?? types.int;
  const signature = { result: nothing, parameters: [], variadic: false, prototyped: false };
  return types.pointerTo(lazyType(() => functionEntries(signature)));
}

export const registerValue = (types: CTypes, register: Register): Typed => ({
  op: 'located',
  type: registerType(types, register),
  location: new Pieces([{ location: inRegister(register.number), bits: register.size * 8 }]),
});
