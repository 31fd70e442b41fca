// Whether rustc takes a type for one scalar, a pair of them, or an aggregate, which decides how a
// function returns it. Debug information does not say, so this follows rustc's rules as far as they
// are the same in every version, and do not depend on a `repr` attribute.

import { roundUp } from '../../base/bytes.ts';
import { formOf, isStandardPath, tagOf, variantsOf } from '../../symbols/table/rust-types.ts';
import { type CType, checkDepth, type Field } from '../../symbols/table/type.ts';

export interface Scalar {
  offset: number;
  type: CType;
  /** It is 0 or 1, and so only its lowest bit is returned. */
  isBit: boolean;
}

export type Layout = Scalar[] | 'aggregate' | 'unknown';

export const sizeOf = ({ type }: Scalar | Field): number => type.size ?? 0;

const storedFields = (type: CType): Field[] => type.fields().filter((each) => sizeOf(each) > 0);

/** Only such a type can have a `repr` that ldb does not know of. */
export const isUsers = (type: CType): boolean =>
  ['struct', 'enum', 'union'].includes(formOf(type) ?? '') &&
  !isStandardPath(type.name ?? '') &&
  !type.name?.startsWith('*');

function ofField(field: Field, depth: number): Layout {
  const layout = layoutOf(field.type, depth + 1);
  if (typeof layout === 'string') return layout;
  return layout.map((each) => ({ ...each, offset: each.offset + field.offset }));
}

/** The scalars, unless the type is packed or over-aligned around them. */
function ifNatural(type: CType, given: Scalar[]): Layout {
  const scalars = given.toSorted((a, b) => a.offset - b.offset);
  const align = Math.max(...scalars.map(sizeOf));
  let end = 0;
  for (const each of scalars) {
    if (each.offset !== roundUp(end, sizeOf(each))) return 'aggregate';
    end = each.offset + sizeOf(each);
  }
  const isNatural =
    type.size === roundUp(end, align) && (type.declaredAlignment ?? align) === align;
  return isNatural ? scalars : 'aggregate';
}

function ofRecord(type: CType, depth: number): Layout {
  const fields = storedFields(type);
  if (fields.length > 2) return 'aggregate';
  const parts = fields.map((field) => ofField(field, depth));
  if (parts.includes('aggregate')) return 'aggregate';
  if (parts.includes('unknown')) return 'unknown';
  const scalars = parts.flat() as Scalar[];
  return scalars.length > 2 ? 'aggregate' : ifNatural(type, scalars);
}

/** A tag and one scalar make a pair, if every variant that has data has the same. */
function ofTagged(type: CType, tag: Scalar, depth: number): Layout {
  const data = variantsOf(type).map((variant) => storedFields(variant.type));
  if (data.some((fields) => fields.length > 1)) return 'aggregate';
  const parts = data.flat().map((field) => ofField(field, depth));
  if (parts.some((each) => each !== 'unknown' && each.length !== 1)) return 'aggregate';
  if (parts.includes('unknown')) return 'unknown';
  const scalars = parts.flat() as Scalar[];
  const [first] = scalars;
  if (!first) return ifNatural(type, [tag]);
  const differ = (key: (each: Scalar) => unknown): boolean => new Set(scalars.map(key)).size > 1;
  if (differ((each) => `${each.offset} ${sizeOf(each)} ${each.type.is('real')}`))
    return 'aggregate';
  // Newer versions make a pair of these, and older ones do not.
  if (differ((each) => `${each.type.isSigned} ${each.type.is('pointer')}`)) return 'unknown';
  return ifNatural(type, [tag, { ...first, isBit: scalars.every(({ isBit }) => isBit) }]);
}

const areBits = (type: CType, values: (bigint | undefined)[]): boolean =>
  type.size === 1 && values.length === 2 && values.includes(0n) && values.includes(1n);

function ofEnum(type: CType, depth: number): Layout {
  const variants = variantsOf(type);
  const field = tagOf(type);
  const untagged = variants.find(({ tag }) => tag === undefined);
  if (field && !untagged) {
    const tags = variants.map(({ tag }) => tag);
    const tag = { offset: field.offset, type: field.type, isBit: areBits(field.type, tags) };
    return ofTagged(type, tag, depth);
  }
  const others = variants.filter((each) => each !== untagged);
  if (!untagged || others.some((each) => storedFields(each.type).length > 0)) return 'unknown';
  const layout = ofRecord(untagged.type, depth);
  if (typeof layout === 'string') return layout;
  // The scalar that has the niche has more values than its own.
  return layout.map((each) => (each.offset === field?.offset ? { ...each, isBit: false } : each));
}

export function layoutOf(type: CType, depth = 0): Layout {
  checkDepth(depth);
  if (type.is('integer', 'real', 'bool', 'enum', 'pointer')) {
    const values = type.enumerators.map(({ value }) => value);
    return [{ offset: 0, type, isBit: type.is('bool') || areBits(type, values) }];
  }
  if (type.is('array')) return 'aggregate';
  if (!type.is('struct')) return 'unknown';
  if (formOf(type) === 'enum') return ofEnum(type, depth);
  const layout = ofRecord(type, depth);
  const [only, second] = typeof layout === 'string' ? [] : layout;
  // With repr(C), a structure of one scalar is an aggregate. A small one is returned as an integer.
  const isAlike = depth === 0 && !only?.type.is('real') && (type.size ?? 0) <= 8;
  return only && !second && isUsers(type) && !isAlike ? 'unknown' : layout;
}
