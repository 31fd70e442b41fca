// DWARF's variant parts (§5.7.10). A part is an anonymous union that overlays its whole structure.
// Each variant is an anonymous member of that, which says what values of the discriminant select
// it.

import { toUnsigned } from '../../base/bytes.ts';
import { Dict, type Entries, executableName, PsArray, procedure } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { type CType, Field } from '../table/type.ts';
import { lazyType, opaqueEntries, recordEntries } from '../table/type-entries.ts';

/** The entries of a DW_AT_discr_list: DW_DSC_label is followed by one value, this by two. */
const DSC_RANGE = 1;

/** How the structure that has the part reads members. */
export interface Members {
  size: number | undefined;
  field(member: Die): Dict;
  fields(parent: Die): PsArray;
}

/** The low and high end of each range of values; undefined for the default variant. */
function selectorsOf(variant: Die, { isSigned, width }: CType): bigint[] | undefined {
  const fit = (value: bigint): bigint => (isSigned ? BigInt.asIntN : BigInt.asUintN)(width, value);
  const bytes = variant.block(AT.discr_value);
  const single = bytes
    ? toUnsigned(bytes.bytes(bytes.end - bytes.at), variant.unit.file.elf.littleEndian)
    : variant.constant(AT.discr_value);
  if (single !== undefined) return [fit(single), fit(single)];
  const bounds: bigint[] = [];
  for (const list = variant.block(AT.discr_list); list && !list.done; ) {
    const isRange = list.u8() === DSC_RANGE;
    const low = list.bigLeb(isSigned);
    bounds.push(low, isRange ? list.bigLeb(isSigned) : low);
  }
  return bounds.length > 0 ? bounds : undefined;
}

function partEntries(part: Die, { size, field, fields }: Members): Entries {
  const variants = [...part.children([TAG.variant])];
  const member = part.reference(AT.discr);
  const discriminant = member && new Field(field(member));
  if (variants.length === 0) return opaqueEntries('?', 'it has no variants');
  if (discriminant && !discriminant.type.is('integer', 'bool', 'enum'))
    return opaqueEntries('?', 'ldb cannot read its discriminant');
  const variantFrom = (variant: Die): Dict => {
    const selectors = discriminant && selectorsOf(variant, discriminant.type);
    const entries = recordEntries('struct', undefined, size);
    return new Dict({
      offset: 0n,
      type: lazyType(() => ({ ...entries, fields: () => fields(variant) })).dict,
      selectors: selectors && new PsArray(selectors),
    });
  };
  return {
    ...recordEntries('union', undefined, size),
    printer: procedure(executableName('VARIANT')),
    discriminant: discriminant?.dict,
    fields: new PsArray(variants.map(variantFrom)),
  };
}

/** The fields that a part adds to its structure: any named discriminant of its own, and itself. */
export function variantPartFields(part: Die, members: Members): Dict[] {
  const named = [...part.children([TAG.member])].filter((member) => member.name !== undefined);
  const type = lazyType(() => partEntries(part, members));
  return [...named.map(members.field), new Dict({ offset: 0n, type: type.dict })];
}
