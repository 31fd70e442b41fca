// Values that the debugger keeps: the results printed so far, and the user's `$` variables.

import { attempt, LdbError } from '../../base/errors.ts';
import type { Typed } from '../../expr/tree.ts';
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

export class History {
  private readonly results: Typed[] = [];
  private readonly variables = new Map<string, Typed>();

  get variableNames(): string[] {
    return [...this.variables.keys()].sort();
  }

  add(result: Result): void {
    if (!result.type.is('void')) this.results.push(copyOf(result));
  }

  set(name: string, result: Result): Location {
    const copy = copyOf(result);
    this.variables.set(name, { ...copy, temporary: true });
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

  /** `$1` is the first result, `$` the last, `$$` the one before, and `$$N` N before the last. */
  get(name: string): Typed | undefined {
    const [, back, digits] = /^\$(\$?)(\d*)$/.exec(name) ?? [];
    if (digits === undefined) return this.variables.get(name);
    const { length } = this.results;
    const number = back ? length - Number(digits || 1) : Number(digits || length);
    const result = this.results[number - 1];
    if (!result) throw new LdbError(`there is no ${name}: the history holds ${length}`);
    return result;
  }
}
