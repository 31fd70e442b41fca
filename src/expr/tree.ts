// The typed tree, in which every conversion is explicit.

import type { Location } from '../memory/location.ts';
import type { PsArray, Value } from '../ps/objects.ts';
import type { CType } from '../symbols/table/type.ts';
import type { Where } from '../symbols/table/where.ts';

export interface BitField {
  start: number;
  width: number;
  /** Its bits are numbered as on a machine of the other byte order. */
  isReversed: boolean;
}

/** An expression that designates an object or a function. */
export type Place = { type: CType } & (
  | { op: 'variable'; where: Where }
  /** `temporary`: a literal, which is put in the target only if its address is needed. */
  | { op: 'located'; location: Location; temporary?: boolean }
  | { op: 'deref'; pointer: Typed }
  /** A member or an element, `offset` bytes into an object that need not be in memory. */
  | { op: 'part'; whole: Typed; offset: Typed; bits?: BitField | undefined }
  /** A virtual base class, whose offset is `slot` bytes into the object's virtual table. */
  | { op: 'virtual'; whole: Typed; slot: bigint }
  /** What the printer of `whole` computes. `code` takes the argument, as a number or as a value,
   * and then `whole`; it leaves a location. */
  | { op: 'printed'; whole: Typed; code: PsArray; argument?: Typed; takesNumber?: boolean }
  /** A compound literal: zeros, then these stores, whose targets are parts of `held`. */
  | { op: 'literal'; stores: Typed[] }
  /** An object in fresh memory of the program's, which `build` makes while it is `held`. */
  | { op: 'temporary'; index: number; alignment: number; build: Typed }
  /** After `body`, each action is run with a temporary as `held`, if that one has been made. */
  | { op: 'full'; body: Typed; cleanups: { index: number; action: Typed }[] }
  /** The target of the innermost `assign`, `literal` or `temporary`, which is evaluated only
   * once. */
  | { op: 'held'; bits?: BitField | undefined }
  /** One of the operands of the innermost `with`. */
  | { op: 'operand'; index: number }
);

/** An expression that has only a value. */
export type Computed = { type: CType } & (
  | { op: 'constant'; value: Value; isEnumerator?: boolean }
  | { op: 'address' | 'convert'; operand: Typed }
  | { op: 'unary'; operator: '-' | '~'; operand: Typed }
  /** The operands have the result's type, except for a shift's count. */
  | { op: 'binary'; operator: string; left: Typed; right: Typed }
  | { op: 'compare'; operator: string; left: Typed; right: Typed }
  | { op: 'comma'; left: Typed; right: Typed }
  /** `test` is an integer. */
  | { op: 'choice'; test: Typed; yes: Typed; no: Typed }
  | { op: 'assign'; target: Place; value: Typed; givesOld?: boolean }
  /** Sets one of the user's `$` variables. */
  | { op: 'remember'; name: string; value: Typed }
  /** Evaluates each operand once, for a body that may use it many times. */
  | { op: 'with'; operands: Typed[]; body: Typed }
  /** A convenience function, such as `$_streq`. Its strings are arrays, perhaps of no known
   * length. */
  | { op: 'builtin'; name: string; operands: Typed[] }
  | { op: 'call'; callee: Typed; arguments: Typed[] }
);

export type Typed = Place | Computed;

const PLACES = [
  'variable',
  'located',
  'deref',
  'part',
  'virtual',
  'printed',
  'literal',
  'temporary',
  'full',
  'held',
  'operand',
];

export const isPlace = (node: Typed): node is Place => PLACES.includes(node.op);

export const bitsOf = (node: Typed): BitField | undefined =>
  node.op === 'part' || node.op === 'held' ? node.bits : undefined;

export const constant = (type: CType, value: Value): Typed => ({ op: 'constant', type, value });

/** An expression never has a reference's type: it designates what the reference refers to. */
export const referent = (node: Typed): Typed =>
  node.type.reference ? { op: 'deref', type: node.type.target, pointer: node } : node;

export const isInteger = (type: CType): boolean => type.is('integer', 'bool', 'enum');

export const isArithmetic = (type: CType): boolean => isInteger(type) || type.is('real', 'complex');

export const isScalar = (type: CType): boolean => isArithmetic(type) || type.is('pointer');

/** The width of a bit field, or of an assignment to one; undefined for any other expression. */
export const widthOf = (node: Typed): number | undefined =>
  bitsOf(node.op === 'assign' ? node.target : node)?.width;

/** Whether an operation of one of these kinds occurs anywhere in a tree. */
export function contains(node: object, ...ops: Typed['op'][]): boolean {
  if ('op' in node && ops.some((op) => op === node.op)) return true;
  const isBranch = (part: unknown): part is object =>
    Array.isArray(part) || (part instanceof Object && 'op' in part);
  return Object.values(node).some((part) => isBranch(part) && contains(part, ...ops));
}
