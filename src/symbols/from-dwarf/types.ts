// DWARF's types as type dictionaries.

import { hex } from '../../base/bytes.ts';
import type { Dict, Entries } from '../../ps/objects.ts';
import { AT, ATE, CC, END, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { memberPointerEntries } from '../table/member-pointers.ts';
import { type CType, typeOf } from '../table/type.ts';
import {
  enumEntries,
  functionEntries,
  lazyType,
  opaqueEntries,
  pointerEntries,
  qualifiedEntries,
  recordEntries,
  referenceEntries,
  reversedType,
  typedefEntries,
  unknownEntries,
  unshowable,
  voidEntries,
} from '../table/type-entries.ts';
import { big } from '../table/view.ts';
import { arrayTypeEntries } from './arrays.ts';
import { tagName, whyUnsupported } from './attributes.ts';
import { baseTypeEntries } from './base-types.ts';
import { classEntries, type TypeReader, templateEntries } from './classes.ts';
import { dialectOf } from './dialects.ts';
import { stringLayoutEntries } from './library-strings.ts';
import { constantValue } from './locations.ts';
import { qualifiedName } from './names.ts';
import { familyOf, isByClang, omitsTypes, producerOf, sourceLanguage } from './producer.ts';
import type { Reader } from './reader.ts';
import { recordTypeEntries } from './records.ts';

const QUALIFIERS: Record<number, string> = {
  [TAG.const_type]: 'const',
  [TAG.immutable_type]: 'const',
  [TAG.volatile_type]: 'volatile',
  [TAG.restrict_type]: 'restrict',
  [TAG.atomic_type]: '_Atomic',
};

export const TAG_KEYWORDS: Record<number, 'struct' | 'union' | 'enum'> = {
  [TAG.structure_type]: 'struct',
  [TAG.class_type]: 'struct',
  [TAG.union_type]: 'union',
  [TAG.enumeration_type]: 'enum',
};

const POINTERS: number[] = [TAG.pointer_type, TAG.reference_type, TAG.rvalue_reference_type];
const FUNCTIONS: number[] = [TAG.subroutine_type, TAG.subprogram, TAG.inlined_subroutine];

/** The entries for which having no type means void. For any other, its type is not known. */
const MAY_BE_VOID = [
  ...POINTERS,
  ...FUNCTIONS,
  ...Object.keys(QUALIFIERS).map(Number),
  TAG.typedef,
];

/** Values of DW_AT_calling_convention, by the attributes that ask for them. */
const CONVENTIONS: Record<number, string> = {
  [CC.nocall]: 'nocall',
  177: 'stdcall',
  179: 'fastcall',
  181: 'thiscall',
  192: 'vectorcall',
  193: 'ms_abi',
  194: 'sysv_abi',
  195: 'aapcs',
  200: 'swiftcall',
  201: 'preserve_most',
  202: 'preserve_all',
  203: 'regcall',
};

/** The type that an entry describes; a subprogram describes its function type. */
export function typeFrom(reader: Reader, die: Die): CType {
  const entries = (): Entries => {
    const actual = die.reference(AT.signature) ?? die;
    const own = dialectOf(actual).type(actual, checkedEntries(reader, actual));
    const plain = { ...own, align: big(actual.number(AT.alignment)) };
    if (!actual.has(AT.endianity)) return plain;
    const { dict } = inByteOrder(
      lazyType(() => plain),
      actual,
    );
    return Object.fromEntries(dict.names().map((key) => [key, () => dict.get(key)]));
  };
  return typeOf(reader.once(die, 'type', () => lazyType(entries).dict));
}

/** The type that an entry has. */
export function typeAttribute(reader: Reader, die: Die): CType {
  const holder = die.holder(AT.type);
  const type = holder?.reference(AT.type);
  if (type) return typeFrom(reader, type);
  const isVoid = !holder && MAY_BE_VOID.includes(die.tag);
  return isVoid ? reader.module.types.named('void') : lazyType(unknownEntries);
}

/** The type of a variable or a member, which may have a byte order of its own. */
export function objectType(reader: Reader, die: Die): CType {
  const type = typeAttribute(reader, die);
  const holder = die.holder(AT.endianity);
  return holder ? inByteOrder(type, holder) : type;
}

function inByteOrder(type: CType, die: Die): CType {
  const order = die.number(AT.endianity);
  const native = die.unit.file.elf.littleEndian ? END.little : END.big;
  if (order === END.default || type.is('opaque')) return type;
  if (order === native) return type.native ?? type;
  const reversed = order === END.little || order === END.big ? reversedType(type) : undefined;
  return reversed ?? unshowable(type, 'ldb cannot follow its DW_AT_endianity');
}

function checkedEntries(reader: Reader, die: Die): Entries {
  if (FUNCTIONS.includes(die.tag)) return signatureEntries(reader, die);
  const reason = whyUnsupported(die);
  if (!reason) return typeEntries(reader, die);
  const name = [TAG_KEYWORDS[die.tag], die.name].filter(Boolean).join(' ');
  return opaqueEntries(name || '?', reason);
}

function typeEntries(reader: Reader, die: Die): Entries {
  const qualifier = QUALIFIERS[die.tag];
  const keyword = TAG_KEYWORDS[die.tag];
  if (qualifier) return qualifiedTypeEntries(die, qualifier, typeAttribute(reader, die));
  if (POINTERS.includes(die.tag)) return pointerTypeEntries(die, typeAttribute(reader, die));
  if (keyword) return taggedEntries(reader, die, keyword);
  switch (die.tag) {
    case TAG.base_type:
      return baseTypeEntries(reader.module.types, die);
    case TAG.typedef:
    case TAG.template_alias:
      return typedefEntries(qualifiedName(die) ?? '?', typeAttribute(reader, die));
    case TAG.ptr_to_member_type:
      return memberPointerTypeEntries(reader, die);
    case TAG.array_type:
      return arrayTypeEntries(reader, die);
    case TAG.unspecified_type:
      return unspecifiedEntries(die);
    default:
      return opaqueEntries(die.name ?? '?', `ldb cannot follow its ${tagName(die.tag)}`);
  }
}

function memberPointerTypeEntries(reader: Reader, die: Die): Entries {
  const owner = die.reference(AT.containing_type);
  if (!owner) return unknownEntries();
  const { types } = reader.module;
  return memberPointerEntries(types, typeFrom(reader, owner), typeAttribute(reader, die));
}

function unspecifiedEntries({ name, unit }: Die): Entries {
  if (name === 'void') return voidEntries();
  if (name !== 'decltype(nullptr)') return unknownEntries();
  return pointerEntries(lazyType(voidEntries), unit.addressSize);
}

/** clang pads an atomic object of up to two words to a power of two, and does not say so. */
function qualifiedTypeEntries(die: Die, qualifier: string, inner: CType): Entries {
  const entries = qualifiedEntries(qualifier, inner);
  if (qualifier !== '_Atomic' || !isByClang(die)) return entries;
  const size = (): bigint | undefined => {
    const plain = inner.complete.size;
    const isPadded = plain && plain <= 2 * die.unit.addressSize;
    return big(isPadded ? 2 ** Math.ceil(Math.log2(plain)) : plain);
  };
  return { ...entries, size };
}

/** A pointer of another address class, such as one into a segment, is no plain address. */
function pointerTypeEntries(die: Die, target: CType): Entries {
  const size = die.number(AT.byte_size) ?? die.unit.addressSize;
  const addressClass = die.number(AT.address_class);
  if (die.tag === TAG.reference_type) return referenceEntries(target, size, '&');
  if (die.tag === TAG.rvalue_reference_type) return referenceEntries(target, size, '&&');
  if (!addressClass) return pointerEntries(target, size);
  return pointerEntries(unshowable(target, `it is in address class ${addressClass}`), size);
}

function taggedEntries(reader: Reader, die: Die, keyword: 'struct' | 'union' | 'enum'): Entries {
  const { hasNamespaces, printers } = sourceLanguage(die);
  const qualified = qualifiedName(die);
  const tag = qualified && `${keyword} ${qualified}`;
  const name = hasNamespaces ? qualified : tag;
  const declared = die.flag(AT.declaration);
  const definition = (): Dict | undefined =>
    declared && tag ? reader.module.definitionOf(tag)?.dict : undefined;
  const scoped = hasNamespaces ? { tag, printers, ...templateEntries(die, typesFor(reader)) } : {};
  if (keyword === 'enum') {
    const enumclass = die.flag(AT.enum_class) || undefined;
    return { ...enumTypeEntries(reader, die, name), definition, enumclass, ...scoped };
  }
  if (declared) {
    const layout = stringLayoutEntries(name, die.unit.addressSize);
    return { ...recordEntries(keyword, name), ...layout, definition, ...scoped };
  }
  return {
    ...recordTypeEntries(reader, die, keyword, name),
    ...scoped,
    ...(hasNamespaces && classEntries(die, typesFor(reader))),
  };
}

export const typesFor = (reader: Reader): TypeReader => ({
  describedBy: (die) => typeFrom(reader, die),
  of: (die) => typeAttribute(reader, die),
  location: (die, name) => reader.where(die, name),
  constant: constantValue,
});

function enumTypeEntries(reader: Reader, die: Die, name: string | undefined): Entries {
  const underlying = die.reference(AT.type);
  const base =
    underlying?.tag === TAG.enumeration_type
      ? undefined
      : underlying && typeFrom(reader, underlying);
  const size = die.number(AT.byte_size) ?? base?.size ?? 4;
  const children = [...die.children([TAG.enumerator])];
  const values = children.map((child) => constantValue(child) ?? 0n);
  const signed =
    base?.isSigned ??
    (die.number(AT.encoding) === ATE.signed || values.some((value) => value < 0n));
  const fit = signed ? BigInt.asIntN : BigInt.asUintN;
  const enumerators = children.map((child, i) => ({
    name: child.name ?? '?',
    value: fit(Math.min(size, 16) * 8, values[i] ?? 0n),
  }));
  const isScoped = name && die.flag(AT.enum_class) && familyOf(die) === 'c++';
  const prefix = isScoped ? `${name}::` : undefined;
  return { ...enumEntries({ name, size, signed, enumerators }), prefix };
}

function conventionOf(die: Die): string | undefined {
  const code = die.holder(AT.calling_convention)?.number(AT.calling_convention) ?? CC.normal;
  return code === CC.normal ? undefined : (CONVENTIONS[code] ?? `convention ${hex(code)}`);
}

function signatureEntries(reader: Reader, die: Die): Entries {
  // A clone's own parameters may be fewer than the function's, and in another order.
  const origin = die.reference(AT.abstract_origin);
  const children = [...(origin ?? die).children()];
  const parameters = children
    .flatMap((child) =>
      child.tag === TAG.GNU_formal_parameter_pack ? [...child.children()] : child,
    )
    .filter((child) => child.tag === TAG.formal_parameter);
  const isMarked = !!die.holder(AT.prototyped)?.flag(AT.prototyped);
  const isBare = !isMarked && !die.holder(AT.type) && parameters.length === 0;
  const isUntyped = isBare && die.tag !== TAG.subroutine_type && omitsTypes(origin ?? die);
  const isNested = !!die.holder(AT.static_link);
  return {
    ...functionEntries({
      result: isUntyped ? lazyType(unknownEntries) : typeAttribute(reader, die),
      parameters: parameters.map((parameter) => typeAttribute(reader, parameter)),
      variadic: children.some((child) => child.tag === TAG.unspecified_parameters),
      // Only C has functions without prototypes, so other languages do not mark theirs.
      prototyped: isMarked || (!isUntyped && familyOf(die) === 'c++'),
    }),
    method: () => parameters[0]?.holder(AT.artificial)?.flag(AT.artificial) || undefined,
    artificial: () =>
      BigInt(parameters.filter((each) => each.holder(AT.artificial)?.flag(AT.artificial)).length),
    convention: conventionOf(die),
    producer: () => (die.tag === TAG.subprogram ? producerOf(die) : undefined),
    irregular: isNested ? 'it is nested, and needs the frame of the function around it' : undefined,
  };
}
