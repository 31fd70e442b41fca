// Values that the debugger keeps: the results printed so far, and the user's `$` variables.

import { attempt, LdbError } from '../../base/errors.ts';
import { isScalar, type Typed } from '../../expr/tree.ts';
import { Immediate, inData, type Location, Missing } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import { absence } from '../../memory/pieces.ts';
import type { CType } from '../../symbols/table/type.ts';

/** A larger value is remembered by its address. */
const COPY_LIMIT = 1 << 20;

export interface Result {
  memory: Memory;
  location: Location;
  type: CType;
  /** It was reached through a pointer or a reference, and so may be the base of something more. */
  isPointee?: boolean;
}

/** A value that has no address is kept as bytes alone, and one that cannot be read by its address
 * alone. May throw Pending. */
function copyOf({ memory, location, type }: Result): Typed & { op: 'located' } {
  const { size } = type;
  const address = attempt(() => location.address(memory));
  const fits = size !== undefined && size <= COPY_LIMIT;
  const bytes = fits ? attempt(() => Uint8Array.from(location.fetch(memory, size))) : undefined;
  if (bytes)
    return {
      op: 'located',
      type,
      location: new Immediate(bytes, address),
      temporary: address === undefined,
    };
  const lost = new Missing(absence(location) ?? 'unavailable');
  return { op: 'located', type, location: address === undefined ? lost : inData(address) };
}

/** A kept value as a machine of the other byte order would hold it. */
function inOtherOrder(name: string, value: Typed): Typed {
  const { type } = value;
  const location = value.op === 'located' ? value.location : undefined;
  const bytes = location instanceof Immediate ? location.value : undefined;
  const isOneNumber = isScalar(type) && !type.is('complex') && (type.size ?? 0) <= 8;
  if (!isOneNumber || !(bytes instanceof Uint8Array))
    throw new LdbError(`${name} is from a machine with another byte order`);
  return { op: 'located', type, location: new Immediate(bytes.toReversed()), temporary: true };
}

export class History {
  private readonly results: Typed[] = [];
  private readonly variables = new Map<string, Typed>();
  /** Of each value that came from a program's memory. */
  private readonly isLittleEndian = new WeakMap<Typed, boolean>();

  get variableNames(): string[] {
    return [...this.variables.keys()].sort();
  }

  add(result: Result): void {
    if (!result.type.is('void')) this.results.push(this.kept(copyOf(result), result));
  }

  private kept(copy: Typed, { memory }: Result): Typed {
    this.isLittleEndian.set(copy, memory.layout.littleEndian);
    return copy;
  }

  set(name: string, result: Result): Location {
    const copy = copyOf(result);
    this.variables.set(name, this.kept({ ...copy, temporary: true }, result));
    return copy.location;
  }

  /** For the variables that ldb sets itself, such as `$bpnum`. With no value, one is void again. */
  setNumber(name: string, type: CType, value: bigint | number | undefined): void {
    if (value === undefined) {
      this.variables.delete(name);
      return;
    }
    const location = new Immediate(BigInt(value));
    this.variables.set(name, { op: 'located', type, location, temporary: true });
  }

  /** Gives a value for use on a machine, which may not be the one that it came from. */
  get(name: string, { littleEndian }: { littleEndian: boolean }): Typed | undefined {
    const value = this.find(name);
    const isForeign = value && this.isLittleEndian.get(value) === !littleEndian;
    return isForeign ? inOtherOrder(name, value) : value;
  }

  /** `$1` is the first result, `$` the last, `$$` the one before, and `$$N` N before the last. */
  private find(name: string): Typed | undefined {
    const [, back, digits] = /^\$(\$?)(\d*)$/.exec(name) ?? [];
    if (digits === undefined) return this.variables.get(name);
    const { length } = this.results;
    const number = back ? length - Number(digits || 1) : Number(digits || length);
    const result = this.results[number - 1];
    if (!result) throw new LdbError(`there is no ${name}: the history holds ${length}`);
    return result;
  }
}
