// Where an entry's value is: a recipe, which may refer to other entries, or a constant.

import { toUnsigned } from '../../base/bytes.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DecodedOperation } from '../dwarf/expression.ts';
import type { Referent, ReferringOperation } from '../table/evaluate.ts';
import type { CType } from '../table/type.ts';
import { Where } from '../table/where.ts';
import type { Reader } from './reader.ts';
import { typeAttribute } from './types.ts';

/** A string constant is padded with zeros to fill its array, up to this many bytes. */
const PADDING_LIMIT = 1 << 16;

function referent(reader: Reader, die: Die): Referent {
  const where = locationOf(reader, die);
  if (die.tag !== TAG.dwarf_procedure) return { where, size: typeAttribute(reader, die).size };
  const [first] = where?.constant ?? [];
  const isConstant = first?.name === 'implicit_value';
  return { where, size: isConstant ? Number(first.operands[0]) : undefined };
}

/** An attribute's recipe, in which each operation that names an entry can find that entry. */
export function recipeOf(reader: Reader, die: Die, name: number): Where | undefined {
  const where = reader.where(die, name);
  for (const { operations } of where?.alternatives ?? []) {
    for (const operation of operations as (DecodedOperation & ReferringOperation)[]) {
      const { entry } = operation;
      if (entry) operation.referent = () => referent(reader, entry());
    }
  }
  return where;
}

function constantBytes(die: Die, type: CType): Uint8Array | undefined {
  const block = die.block(AT.const_value);
  const text = !block && type.is('array') ? die.string(AT.const_value) : undefined;
  const bytes = text === undefined ? block?.bytes(block.end - block.at) : Buffer.from(`${text}\0`);
  // clang leaves out the padding of a long double, and the bytes of a _BitInt beyond its width.
  const isPadded = text !== undefined || type.is('real') || type.isBitPrecise;
  const size = Math.min(type.size ?? 0, PADDING_LIMIT);
  return bytes && isPadded && bytes.length < size ? Buffer.concat([bytes], size) : bytes;
}

/** A length of 0 marks an integer, which takes on the size of its type. */
function constantRecipe(reader: Reader, die: Die): Where {
  const integer = die.constant(AT.const_value);
  if (integer !== undefined) return Where.simple(reader.module, ['implicit_value', 0n, integer]);
  const bytes = constantBytes(die, typeAttribute(reader, die));
  if (!bytes?.length) return Where.simple(reader.module, ['unknown']);
  const value = toUnsigned(bytes, die.unit.file.elf.littleEndian);
  return Where.simple(reader.module, ['implicit_value', BigInt(bytes.length), value]);
}

/** Of a variable. A static local of an inlined function has its address in the abstract instance
 * alone. */
export function locationOf(reader: Reader, die: Die): Where | undefined {
  const placed = die.holder(AT.location);
  if (placed) return recipeOf(reader, placed, AT.location);
  const constant = die.holder(AT.const_value);
  return constant && constantRecipe(reader, constant);
}

/** DW_AT_const_value as the integer whose bytes it is. */
export function constantValue(die: Die): bigint | undefined {
  const block = die.block(AT.const_value);
  if (!block) return die.constant(AT.const_value);
  return toUnsigned(block.bytes(block.end - block.at), die.unit.file.elf.littleEndian);
}
