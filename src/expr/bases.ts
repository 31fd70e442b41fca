// A class's bases: finding one, and converting between pointers to it and to the class.

import { LdbError } from '../base/errors.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { classOf, pathsToBase } from '../symbols/table/class.ts';
import { simpleName } from '../symbols/table/qualified-names.ts';
import { type CType, checkDepth, type Field } from '../symbols/table/type.ts';
import { constant, contains, type Place, type Typed } from './tree.ts';

/** The bases that lead to one; empty for the class itself. It throws if there are several ways. */
export function pathToBase(type: CType, base: CType): Field[] | undefined {
  if (!type.is('struct') || !base.is('struct')) return undefined;
  const [path, other] = pathsToBase(type, base);
  if (!path || !other) return path;
  const ways = [path, other].map((each) => each[0]?.type).join(' or to ');
  throw new LdbError(`${type.bare} has more than one ${base.bare}; cast it first to ${ways}`);
}

export function basePart(types: CTypes, whole: Typed, { type, offset, virtualSlot }: Field): Place {
  return virtualSlot === undefined
    ? { op: 'part', type, whole, offset: constant(types.differenceType, BigInt(offset)) }
    : { op: 'virtual', type, whole, slot: virtualSlot };
}

/** The part of an object that is one of its bases; undefined if the class is none. */
export const toBase = (types: CTypes, object: Typed, base: CType): Typed | undefined =>
  pathToBase(object.type, base)?.reduce((whole, field) => basePart(types, whole, field), object);

/** A null pointer stays one. */
function unlessNull(pointer: Typed, type: CType, adjusted: (pointer: Typed) => Typed): Typed {
  const choice = (test: Typed): Typed => {
    return { op: 'choice', type, test, yes: adjusted(test), no: constant(type, 0n) };
  };
  if (!contains(pointer, 'call', 'assign', 'remember')) return choice(pointer);
  const body = choice({ op: 'operand', type: pointer.type, index: 0 });
  return { op: 'with', type, operands: [pointer], body };
}

/** Undefined unless `type` points to a base of what the pointer does. */
export function upcast(types: CTypes, pointer: Typed, type: CType): Typed | undefined {
  if (!pointer.type.is('pointer') || !type.is('pointer')) return undefined;
  const path = pathToBase(pointer.type.target, type.target);
  if (!path?.length) return undefined;
  return unlessNull(pointer, type, (each) => {
    const object: Typed = { op: 'deref', type: each.type.target, pointer: each };
    const operand = path.reduce((whole: Typed, field) => basePart(types, whole, field), object);
    return { op: 'address', type, operand };
  });
}

/** Undefined unless `type` points to a class derived from what the pointer does. */
export function downcast(pointer: Typed, type: CType): Typed | undefined {
  if (!pointer.type.is('pointer') || !type.is('pointer')) return undefined;
  const path = pathToBase(type.target, pointer.type.target);
  if (!path?.length) return undefined;
  if (path.some(({ virtualSlot }) => virtualSlot !== undefined))
    throw new LdbError(
      `${pointer.type.target} is a virtual base of ${type.target}; use dynamic_cast`,
    );
  const right = constant(type, BigInt(path.reduce((sum, { offset }) => sum + offset, 0)));
  return unlessNull(pointer, type, (left) => ({ op: 'binary', type, operator: '-', left, right }));
}

/** What may follow `x.`: members, static ones and functions too, and those of its bases. */
export function namesInClass(type: CType, depth = 0): string[] {
  checkDepth(depth * 4);
  const { statics, methods } = classOf(type);
  const isPlain = (name: string): boolean =>
    /^(?!operator\b)\w/.test(name) && name !== simpleName(String(type.bare));
  const inField = (field: Field): string[] =>
    field.isVtablePointer ? [] : field.name ? [field.name] : namesInClass(field.type, depth + 1);
  const others = [...statics, ...methods()].map(({ name }) => simpleName(name)).filter(isPlain);
  return [...type.fields().flatMap(inField), ...others];
}
