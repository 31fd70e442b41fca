// What a class has besides its fields: template arguments, nested types, static members and member
// functions. None is read until it is asked for.

import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { templateName } from '../table/qualified-names.ts';
import type { CType } from '../table/type.ts';
import type { Where } from '../table/where.ts';
import { IMPORTS, importedName } from './imports.ts';
import { isLambda, shortName } from './names.ts';

export interface TypeReader {
  /** The type that an entry describes. */
  describedBy(die: Die): CType;
  /** The type that an entry has. */
  of(die: Die): CType;
  location(die: Die, name: number): Where | undefined;
  constant(die: Die): bigint | undefined;
}

const PARAMETERS = [TAG.template_type_parameter, TAG.template_value_parameter];
const NESTED_TYPES = [
  TAG.typedef,
  TAG.structure_type,
  TAG.class_type,
  TAG.union_type,
  TAG.enumeration_type,
];

function argumentFrom(die: Die, types: TypeReader): Dict {
  const isValue = die.tag === TAG.template_value_parameter;
  const type = isValue || die.has(AT.type) ? types.of(die) : undefined;
  const value = (): bigint | undefined => {
    const bits = types.constant(die);
    return bits && type?.isSigned ? BigInt.asIntN(type.width, bits) : bits;
  };
  return new Dict({ name: die.name, type: type?.dict, value, isvalue: isValue || undefined });
}

/** Those of a parameter pack stand in line with the others. */
export function argumentsOf(die: Die, types: TypeReader): PsArray | undefined {
  const all = [...die.children([...PARAMETERS, TAG.GNU_template_parameter_pack])].flatMap((each) =>
    each.tag === TAG.GNU_template_parameter_pack ? [...each.children(PARAMETERS)] : each,
  );
  return all.length > 0 ? new PsArray(all.map((each) => argumentFrom(each, types))) : undefined;
}

export const templateEntries = (die: Die, types: TypeReader): Entries => ({
  template: () => die.name && templateName(shortName(die)),
  arguments: () => argumentsOf(die, types),
});

/** DW_AT_accessibility's values. */
const ACCESS = [undefined, 'public', 'protected', 'private'];

export const accessOf = (die: Die): string | undefined => ACCESS[die.number(AT.accessibility) ?? 0];

function methodFrom(die: Die, types: TypeReader): Dict {
  const slot = () => types.location(die, AT.vtable_elem_location)?.constant?.[0]?.operands[0];
  return new Dict({
    name: die.name,
    type: () => types.describedBy(die).dict,
    linkername: () => die.string(AT.linkage_name) ?? die.string(AT.MIPS_linkage_name),
    access: accessOf(die),
    virtual: die.flag(AT.virtuality) || undefined,
    slot,
    artificial: die.flag(AT.artificial) || undefined,
    deleted: die.flag(AT.deleted) || undefined,
    defaulted: die.number(AT.defaulted) === 1 || undefined,
    explicit: die.flag(AT.explicit) || undefined,
  });
}

export function classEntries(die: Die, types: TypeReader): Entries {
  const nested = (): Dict => {
    const table = new Dict();
    for (const child of die.children(NESTED_TYPES))
      if (child.name) table.put(child.name, () => types.describedBy(child).dict);
    return table;
  };
  const statics = (): Dict[] =>
    [...die.children([TAG.member, TAG.variable])]
      .filter((child) => child.flag(AT.declaration))
      .map(
        (each) => new Dict({ name: each.name, type: types.of(each).dict, access: accessOf(each) }),
      );
  const plainEnums = (): Die[] =>
    [...die.children([TAG.enumeration_type])].filter((each) => !each.flag(AT.enum_class));
  const methods = (): Dict[] =>
    [...die.children([TAG.subprogram])].map((each) => methodFrom(each, types));
  return {
    class: die.tag === TAG.class_type || undefined,
    lambda: () => isLambda(die) || undefined,
    types: nested,
    enums: () => new PsArray(plainEnums().map((each) => types.describedBy(each).dict)),
    using: () =>
      new PsArray([...die.children(IMPORTS)].flatMap((each) => importedName(each) ?? [])),
    statics: () => new PsArray(statics()),
    methods: () => new PsArray(methods()),
  };
}
