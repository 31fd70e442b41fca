// Whether a class's objects may be moved about as bytes. One that may not is passed and returned by
// a hidden reference (the Itanium C++ ABI's "non-trivial for the purposes of calls").

import { classOf, type Method } from './class.ts';
import { simpleName, withoutArguments } from './qualified-names.ts';
import { type CType, checkDepth, type Field } from './type.ts';

export const isConstructor = (type: CType, { name }: Method): boolean =>
  withoutArguments(name) === simpleName(type.bare.name ?? '');

/** `&` if a function copies an object of its own class, and `&&` if it moves one. */
function copyKind(owner: CType, { name, type }: Method): string | undefined {
  const source = type.parameters[1];
  const isOwn = source?.reference && source.target.bare.name === owner.bare.name;
  return isOwn && !name.endsWith('>') ? source.reference : undefined;
}

/** By what the class itself declares. */
function hasOwnCopying(type: CType): boolean {
  const methods = classOf(type).methods();
  const copiers = methods.filter((each) => isConstructor(type, each) && copyKind(type, each));
  const destructors = methods.filter(({ name }) => name.startsWith('~'));
  const isProvided = (each: Method): boolean =>
    !each.isArtificial && !each.isDefaulted && !each.isDeleted;
  if ([...copiers, ...destructors].some(isProvided)) return true;
  // It may have no way of being copied at all.
  const declared = copiers.filter(({ isArtificial }) => !isArtificial);
  if (declared.length > 0) return copiers.every(({ isDeleted }) => isDeleted);
  return methods.some(
    (each) => each.name === 'operator=' && !each.isArtificial && copyKind(type, each) === '&&',
  );
}

/** clang says so itself. With gcc it follows from the class's members. */
export function isPassedByReference(type: CType, depth = 0): boolean {
  checkDepth(depth);
  if (type.is('array')) return depth > 0 && isPassedByReference(type.target, depth + 1);
  if (!type.is('struct', 'union') || type.whyIrregular) return false;
  const { passing } = classOf(type);
  if (passing) return passing === 'reference';
  const isInTheWay = (field: Field): boolean =>
    field.isVtablePointer ||
    field.virtualSlot !== undefined ||
    // gcc leaves a class undescribed where its virtual table is another unit's.
    (field.type.is('struct') && !field.type.isDefined) ||
    isPassedByReference(field.type, depth + 1);
  return hasOwnCopying(type) || type.fields().some(isInTheWay);
}

/** Whether to copy an object is to copy its bytes, whatever it takes to destroy one. */
export function isCopiedAsBytes(type: CType, depth = 0): boolean {
  checkDepth(depth);
  if (type.is('array')) return isCopiedAsBytes(type.target, depth + 1);
  if (!type.is('struct', 'union')) return true;
  if (classOf(type).passing === 'value') return true;
  const isOwn = (each: Method): boolean =>
    isConstructor(type, each) && !!copyKind(type, each) && !each.isArtificial && !each.isDefaulted;
  const isPlain = (field: Field): boolean =>
    !field.isVtablePointer && isCopiedAsBytes(field.type, depth + 1);
  return type.isDefined && !classOf(type).methods().some(isOwn) && type.fields().every(isPlain);
}
