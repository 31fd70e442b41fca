// Finding a name among the members of a class and of its bases (C++17 [class.member.lookup]).

import { LdbError } from '../../base/errors.ts';
import { classOf, type Method, partOf, pathsToBase } from '../../symbols/table/class.ts';
import { canonical, simpleName, withoutArguments } from '../../symbols/table/qualified-names.ts';
import { type CType, checkDepth, type Field } from '../../symbols/table/type.ts';

type Declaration =
  /** `fields` lead to it through any anonymous unions. */
  | { kind: 'field'; fields: Field[] }
  | { kind: 'methods'; methods: Method[] }
  | { kind: 'static' }
  | { kind: 'type'; type: CType }
  | { kind: 'enumerator'; type: CType; value: bigint };

export type Member = Declaration & {
  /** The class that declares it. */
  owner: CType;
  /** The bases that lead there. */
  path: Field[];
};

function fieldsTo(type: CType, name: string, depth = 0): Field[] | undefined {
  checkDepth(depth);
  for (const field of type.fields()) {
    const isAnonymous = field.name === undefined && !field.isBase;
    const rest = isAnonymous ? fieldsTo(field.type, name, depth + 1) : undefined;
    if (rest || field.name === name) return [field, ...(rest ?? [])];
  }
  return undefined;
}

function declaredIn(type: CType, name: string): Declaration | undefined {
  const enumerator = type.enumerators.find((each) => each.name === name);
  if (enumerator) return { kind: 'enumerator', type, value: enumerator.value };
  const fields = fieldsTo(type, name);
  if (fields) return { kind: 'field', fields };
  // A class's own name means the class, and not its constructors.
  if (simpleName(type.bare.name ?? '') === name) return { kind: 'type', type };
  const view = classOf(type);
  const wanted = canonical(name);
  const methods = view
    .methods()
    .filter((each) => [each.name, withoutArguments(each.name)].map(canonical).includes(wanted));
  if (methods.length > 0) return { kind: 'methods', methods };
  if (view.statics.some((each) => each.name === name)) return { kind: 'static' };
  const nested = view.nested(name);
  if (nested) return { kind: 'type', type: nested };
  return view.plainEnums
    .map((each) => declaredIn(each, name))
    .find((found) => found?.kind === 'enumerator');
}

/** Where a class has `using Base::name`, its own functions come first and then its bases'. Any
 * other name that is found twice is ambiguous. */
export function membersNamed(type: CType, name: string, path: Field[] = []): Member[] {
  checkDepth(path.length * 4);
  const declaration = declaredIn(type, name);
  const own = declaration ? [{ ...declaration, owner: type.complete, path }] : [];
  const view = classOf(type);
  if (declaration && !view.uses(name)) return own;
  const found = view.bases.flatMap((base) => membersNamed(base.type, name, [...path, base]));
  // What is not in each object is the same by whichever path it is reached.
  const key = (each: Member): string =>
    each.kind === 'field' || each.kind === 'methods' ? partOf(each.path) : String(each.owner);
  const distinct = [...new Map(found.map((each) => [key(each), each])).values()];
  // A virtual base's name is hidden by one in a class derived from it, on any path.
  const isHidden = (each: Member): boolean =>
    each.path.some(({ virtualSlot }) => virtualSlot !== undefined) &&
    distinct.some(
      ({ owner }) =>
        !classOf(owner).uses(name) &&
        pathsToBase(owner, each.owner).some(({ length }) => length > 0),
    );
  return [...own, ...distinct.filter((each) => !isHidden(each))];
}

/** It throws if the name is ambiguous. Of functions it gives those of the nearest class. */
export function findMember(type: CType, name: string): Member | undefined {
  const all = membersNamed(type, name);
  const [first, second] = all;
  if (!first || !second || classOf(type).uses(name)) return first;
  const isUsed = first.kind === 'methods' && classOf(first.owner).uses(name);
  if (isUsed) return first;
  const isOfOneClass = all.every(({ owner }) => owner === first.owner);
  const choices = all.map(({ owner, path }) => `${isOfOneClass ? path[0]?.type : owner}::${name}`);
  throw new LdbError(`${name} is ambiguous in ${type.bare}: it may be ${choices.join(' or ')}`);
}
