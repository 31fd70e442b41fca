// Where a Rust function has left its result. Rust's convention is not C's, and is not promised to
// stay the same, so whatever is in doubt is refused.

import type { Leaf, Machine, Shape } from '../../arch/machine.ts';
import { LdbError } from '../../base/errors.ts';
import { Immediate, Indirect, type Location } from '../../memory/location.ts';
import { simpleName } from '../../symbols/table/qualified-names.ts';
import { formOf } from '../../symbols/table/rust-types.ts';
import { type CType, checkDepth } from '../../symbols/table/type.ts';
import type { Return } from '../common/runtime.ts';
import { isUsers, layoutOf, type Scalar, sizeOf } from './layout.ts';

const WORD = 8;
/** From this minor version on, an aggregate of more than one word is returned in memory. */
const FIRST_WITH_ONE_WORD = 61;

function refuse(why: string): never {
  throw new LdbError(`not known: ${why}`);
}

const UNSURE = 'ldb cannot be sure how rustc returns this type';

function leavesOf(type: CType, offset = 0, depth = 0): Leaf[] {
  checkDepth(depth);
  const { size = 0, count = 0, target } = type;
  const within = (part: CType, at: number): Leaf[] => leavesOf(part, offset + at, depth + 1);
  if (size === 0) return [];
  if (formOf(type) === 'enum') refuse(UNSURE);
  if (type.is('struct', 'union')) return type.fields().flatMap((f) => within(f.type, f.offset));
  if (type.is('array'))
    return Array.from({ length: count }, (_, i) => within(target, (i * size) / count)).flat();
  const format = type.memoryType?.format;
  return [{ offset, size, misaligned: offset % size !== 0, ...(format && { format }) }];
}

function hasWideInteger(type: CType, depth = 0): boolean {
  checkDepth(depth);
  if (type.is('integer')) return (type.size ?? 0) > WORD;
  return type.fields().some((field) => hasWideInteger(field.type, depth + 1));
}

function shapeOf(size: number, leaves: Leaf[]): Shape {
  return { kind: 'aggregate', size, align: WORD, signed: false, isPointer: false, leaves };
}

/** The first register of each kind is the one that C would use for such a scalar. A second of the
 * same kind is where C would put the second word of a structure. */
function registerOf({ convention }: Machine, scalar: Scalar, isSecond: boolean): Location {
  const format = scalar.type.memoryType?.format;
  const size = format ? sizeOf(scalar) : WORD;
  const leaf = (offset: number): Leaf => ({ offset, size, ...(format && { format }) });
  const whole = Math.max(size, sizeOf(scalar));
  const shape: Shape = isSecond
    ? shapeOf(2 * WORD, [leaf(0), leaf(WORD)])
    : { ...shapeOf(whole, [{ ...leaf(0), size: whole }]), kind: format ? 'real' : 'integer' };
  const location = convention.result(shape);
  if (typeof location === 'number' || location instanceof Indirect) refuse(UNSURE);
  return location.shifted(isSecond ? BigInt(WORD) : 0n);
}

function fromRegisters({ machine, memory, type }: Return, scalars: Scalar[]): Location {
  const bytes = new Uint8Array(type.size ?? 0);
  for (const [i, scalar] of scalars.entries()) {
    const isSecond = i > 0 && scalars[0]?.type.is('real') === scalar.type.is('real');
    const part = registerOf(machine, scalar, isSecond).fetch(memory, sizeOf(scalar));
    bytes.set(scalar.isBit ? [(part[0] ?? 0) & 1] : part, scalar.offset);
  }
  return new Immediate(bytes);
}

/** Only the source says whether a function is `extern "C"`. Undefined if that is not at hand. */
function isForC({ procedure, sourceLines }: Return): boolean | undefined {
  const name = simpleName(procedure.name);
  if (name.startsWith('{closure')) return false;
  const line = procedure.place?.line ?? 0;
  const text =
    sourceLines()
      ?.slice(Math.max(line - 2, 0), line)
      .join(' ') ?? '';
  const found = [...text.matchAll(/(\bextern\s*(?:"[^"]*")?\s*)?\bfn\s+(?:r#)?(\w+)/g)];
  const [whole, abi] = found.findLast((each) => each[2] === name) ?? [];
  return whole === undefined ? undefined : !!abi && !abi.includes('"Rust"');
}

export function rustResult(returned: Return): Location | number {
  const { machine, procedure, type, isExported } = returned;
  const size = type.size ?? refuse(UNSURE);
  if (size === 0) return new Immediate(new Uint8Array());
  if (procedure.unit.isOptimized !== false && !isExported)
    refuse('an optimised function may have been changed to return less, or nothing');
  if (machine.wordSize !== WORD || !machine.littleEndian)
    refuse('ldb does not know how rustc returns values on this machine');
  const inMemory = () => machine.convention.result(shapeOf(16 * WORD, []));
  const layout = layoutOf(type);
  const scalars = typeof layout === 'string' ? [] : layout;
  if (scalars.length === 1 && !isUsers(type)) return fromRegisters(returned, scalars);
  // Only a pair with a 128-bit integer in it can be larger than two words.
  if (size > 2 * WORD)
    return size <= 4 * WORD && hasWideInteger(type) ? refuse(UNSURE) : inMemory();

  const followsC = isForC(returned);
  if (followsC) return machine.convention.result(shapeOf(size, leavesOf(type)));
  if (followsC === undefined && isUsers(type))
    refuse('only its source says whether it is extern "C"');
  if (layout === 'unknown') refuse(UNSURE);
  if (scalars.length > 0) return fromRegisters(returned, scalars);
  if (size <= WORD) return fromRegisters(returned, [{ offset: 0, type, isBit: false }]);
  const minor = Number(/rustc version 1\.(\d+)/.exec(procedure.type.producer ?? '')?.[1]);
  return minor >= FIRST_WITH_ONE_WORD ? inMemory() : refuse(UNSURE);
}
