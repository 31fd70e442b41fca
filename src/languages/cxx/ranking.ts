// How well an argument fits a parameter, and which of two fits is the better (C++17 [over.ics]).

import type { Conversions } from '../../expr/conversions.ts';
import { bitsOf, isArithmetic, isInteger, isPlace, type Typed } from '../../expr/tree.ts';
import { isSameClass, pathsToBase } from '../../symbols/table/class.ts';
import { canonical } from '../../symbols/table/qualified-names.ts';
import { type CType, declare } from '../../symbols/table/type.ts';

export const RANK = { exact: 0, promotion: 1, conversion: 2, user: 3, ellipsis: 4 };

export interface Fit {
  rank: number;
  /** Of a pointer or an object: how many bases up it is taken. */
  distance?: number;
  /** The parameter's kind of reference, if it is one. */
  reference?: string | undefined;
  /** What the parameter refers or points to, if it does. */
  target?: CType | undefined;
}

/** A pointer goes to any base sooner than to `void *`, and to that sooner than to `bool`. */
const TO_VOID = 1000;
const TO_BOOL = 2000;

export function isConst(type: CType): boolean {
  for (let each: CType | undefined = type; each; each = each.alias)
    if (each.qualifier === 'const') return true;
  return type.is('array') && isConst(type.target);
}

const isTextLiteral = (node: Typed): boolean =>
  node.op === 'located' && !!node.temporary && node.type.is('array');

export const isConstObject = (node: Typed): boolean =>
  isConst(node.type) ||
  isTextLiteral(node) ||
  ((node.op === 'part' || node.op === 'virtual') && isConstObject(node.whole));

export function isLvalue(node: Typed): boolean {
  if (node.op === 'part' || node.op === 'virtual') return isLvalue(node.whole);
  if (node.op === 'located') return !node.temporary;
  // A named rvalue reference is an lvalue, but a call that gives one is not.
  if (node.op === 'deref') return node.pointer.type.reference !== '&&' || isPlace(node.pointer);
  return isPlace(node) && node.op !== 'literal' && node.op !== 'temporary';
}

/** The same for a type in any unit, and by any typedef. Its outermost qualifiers are left out. */
export const spelling = (type: CType): string =>
  canonical(declare(type.bare, '', undefined, 0, true));

export const isSameType = (a: CType, b: CType): boolean =>
  a.is('struct', 'union') ? isSameClass(a, b) : spelling(a) === spelling(b);

/** Undefined unless `to` is the same type, or one of its bases. */
export function distanceTo(from: CType, to: CType): number | undefined {
  if (isSameType(from, to)) return 0;
  return from.is('struct') && to.is('struct') ? pathsToBase(from, to)[0]?.length : undefined;
}

const related = (distance: number): Fit => ({
  rank: distance === 0 ? RANK.exact : RANK.conversion,
  distance,
});

function toPointer(given: Typed, from: CType, { target }: CType): Fit | undefined {
  // `nullptr` is a constant too.
  if (given.op === 'constant' && given.value === 0n) return { rank: RANK.conversion };
  if (!from.is('pointer')) return undefined;
  const isReadOnly = given.type.is('array') ? isConstObject(given) : isConst(from.target);
  if (isReadOnly && !isConst(target)) return undefined;
  const distance = distanceTo(from.target, target) ?? (target.is('void') ? TO_VOID : undefined);
  return distance === undefined ? undefined : { ...related(distance), target };
}

function byValue(conversions: Conversions, given: Typed, to: CType): Fit | undefined {
  const from = conversions.decay(given).type;
  if (to.is('pointer')) return toPointer(given, from, to);
  const distance = distanceTo(from, to);
  if (distance !== undefined) return related(distance);
  if (from.is('pointer') && to.is('bool')) return { rank: RANK.conversion, distance: TO_BOOL };
  if (!isArithmetic(from) || !isArithmetic(to) || to.is('enum') || from.isScoped) return undefined;
  const promoted = isInteger(from)
    ? conversions.promote(given)
    : conversions.promoteArgument(given);
  return { rank: isSameType(promoted.type, to) ? RANK.promotion : RANK.conversion };
}

/** Whether a reference of a type would be bound to the argument itself, and not to a copy. */
export const bindsDirectly = (given: Typed, { target }: CType): boolean =>
  !bitsOf(given) && distanceTo(given.type, target) !== undefined;

/** Without any constructor or conversion function. Undefined if it does not fit. */
export function standardFit(conversions: Conversions, given: Typed, to: CType): Fit | undefined {
  const { reference, target } = to;
  if (!reference) return byValue(conversions, given, to);
  const takesRvalues = reference === '&&' || isConst(target);
  if (!bindsDirectly(given, to)) {
    const fit = takesRvalues ? byValue(conversions, given, target) : undefined;
    return fit && { ...fit, reference, target };
  }
  if (isConstObject(given) && !isConst(target)) return undefined;
  if (isLvalue(given) ? reference === '&&' : !takesRvalues) return undefined;
  return { ...related(distanceTo(given.type, target) ?? 0), reference, target };
}

/** Negative if the first is the better, positive if the second is, and zero if neither. */
export function compareFits(a: Fit, b: Fit): number {
  if (a.rank !== b.rank) return a.rank - b.rank;
  if (a.distance && b.distance && a.distance !== b.distance) return a.distance - b.distance;
  if (!a.target || !b.target || !a.reference !== !b.reference) return 0;
  if (a.rank === RANK.user && !isSameType(a.target, b.target)) return 0;
  if (a.reference !== b.reference) return a.reference === '&&' ? -1 : 1;
  if (!isSameType(a.target, b.target)) return 0;
  return Number(isConst(a.target)) - Number(isConst(b.target));
}
