// Trying a call's layout on paper. The callee's debug information says where it finds each
// parameter on entry; if that is not where the layout puts the argument, the callee follows some
// other convention than its type suggests.

import type { Argument, Callee, CallLayout, Machine, Shape } from '../../arch/machine.ts';
import { registerNumbered } from '../../arch/registers.ts';
import { sameBytes } from '../../base/bytes.ts';
import { attempt, Unavailable } from '../../base/errors.ts';
import { Memory, type Space } from '../../memory/memory.ts';
import { RegisterMemory } from '../../memory/registers.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { FrameMemory, type Operation, type Position, UNMOVED } from '../../symbols/table/where.ts';

export type Verdict = 'confirmed' | 'contradicted' | 'unknown';

/** Any stack pointer will do, since nothing is stored there. */
const STACK = 0x4000_0000n;

/** Fills every place that the layout leaves alone. No marker has this byte. */
const UNSET = 0xee;

/** No more of a large structure than this is compared. */
const COMPARED_BYTES = 16;

/** Bytes that differ from one argument to the next, and are positive as any integer. */
const marker = (index: number, size: number): Uint8Array =>
  Uint8Array.from({ length: size }, (_, i) => 1 + ((index * 37 + i * 5) % 127));

function unknown(): never {
  throw new Unavailable('unknown');
}

/** The registers and the stack as the callee would find them. */
class EntryMemory extends Memory {
  /** The canonical frame address. The callee's prologue has yet to fill what is below it. */
  readonly cfa: bigint;

  constructor(
    machine: Machine,
    private readonly call: CallLayout,
  ) {
    super(machine);
    const pushed = machine.link ? 0 : machine.wordSize;
    this.cfa = (call.registers.get(machine.sp) ?? 0n) + BigInt(pushed + (machine.stackBias ?? 0));
  }

  fetch(space: Space, offset: bigint, size: number): Uint8Array {
    const bytes = new Uint8Array(size).fill(UNSET);
    if (space === 'r') {
      const value = this.call.registers.get(Number(offset));
      return value === undefined ? bytes : this.encode(value, size);
    }
    if (offset < this.cfa) unknown();
    for (const { address, bytes: stored } of this.call.stores) {
      const from = Number(offset - address);
      if (from >= 0) bytes.set(stored.subarray(from, from + size));
    }
    return bytes;
  }

  store(): Promise<void> {
    return Promise.reject(new Unavailable('read-only'));
  }
}

export class Rehearsal {
  constructor(
    private readonly machine: Machine,
    private readonly procedure: Procedure,
    private readonly callee: Callee,
  ) {}

  /** On paper, the callee is at its link-time address. */
  private get entry(): Position {
    const placement = { loadingOf: () => UNMOVED };
    return { placement, address: BigInt(this.procedure.entry), view: 0 };
  }

  private frameBase(cfa: bigint): bigint {
    const { link, fp, frameChain } = this.machine;
    const [base] = this.procedure.frameBase?.constant ?? [];
    if (base?.name === 'call_frame_cfa') return cfa;
    // Where a call pushes the return address, a frame pointer is a fixed distance from that.
    const isFramePointer = base?.name === 'reg' && Number(base.operands[0]) === fp;
    return isFramePointer && frameChain && !link ? cfa - BigInt(frameChain.cfaOffset) : unknown();
  }

  private memoryFor(call: CallLayout): FrameMemory {
    const { machine } = this;
    const memory = new EntryMemory(machine, call);
    const r = new RegisterMemory(memory, (number) => registerNumbered(machine, number));
    const activation = {
      ...this.entry,
      cfa: () => memory.cfa,
      frameBase: () => this.frameBase(memory.cfa),
      entryValue: unknown,
      threadLocal: unknown,
    };
    return new FrameMemory(machine, { d: memory, r }, activation);
  }

  /** Whether a parameter's recipe tells of the entry, and not of a place that it is moved to. */
  private isTelling({ where }: Entry, { kind, size }: Shape): boolean {
    const { preserved, convention, wordSize } = this.machine;
    const { isOptimized, options } = this.callee;
    const isTracked = isOptimized && !options.includes('-fno-var-tracking');
    const tells = ({ name, operands }: Operation): boolean => {
      if (name === 'reg') return !!isTracked && !preserved.includes(Number(operands[0]));
      // A callee may store a scalar in its slot otherwise than its caller would have.
      if (name === 'fbreg')
        return !convention.hasHomeSlots || (kind === 'aggregate' && size >= wordSize);
      return name === 'piece';
    };
    return where?.operationsAt(this.entry)?.every(tells) ?? false;
  }

  /** For each scalar in a parameter that can be found: whether it is that of an argument. */
  private matches(memory: FrameMemory, parameter: Entry, { shape, bytes }: Argument): boolean[] {
    const location = parameter.where?.locate(memory, shape.size);
    const whole = [{ offset: 0, size: Math.min(shape.size, COMPARED_BYTES) }];
    const parts = shape.leaves.length > 0 ? shape.leaves : whole;
    return parts.flatMap(({ offset, size }) => {
      // A piece that is optimised out, or not yet stored, is evidence neither way.
      const found = attempt(() => location?.shifted(BigInt(offset)).fetch(memory, size));
      return found && size > 0 ? [sameBytes(found, bytes.subarray(offset, offset + size))] : [];
    });
  }

  judge(shapes: Omit<Argument, 'bytes'>[], result: Shape): Verdict {
    const markers = shapes.map((each, i) => ({ ...each, bytes: marker(i, each.shape.size) }));
    const request = {
      address: BigInt(this.procedure.entry),
      returnAddress: 0n,
      stack: STACK,
      result,
    };
    const memory = this.memoryFor(
      this.machine.convention.layOut({ ...request, arguments: markers }),
    );
    const { parameters } = this.procedure;
    const findings = parameters.map((parameter, i) => {
      const argument = markers[i];
      const isComparable = argument && argument.shape.size === parameter.type.size;
      return isComparable && this.isTelling(parameter, argument.shape)
        ? this.matches(memory, parameter, argument)
        : [];
    });
    // After `a = b` as its first statement, a function may give both parameters the place of b.
    const placeOf = ({ where }: Entry): string =>
      String(where?.operationsAt(this.entry)?.map(({ name, operands }) => `${name} ${operands}`));
    const isAssigned = (parameter: Entry): boolean =>
      parameters.some(
        (other, i) =>
          placeOf(other) === placeOf(parameter) &&
          findings[i]?.includes(true) &&
          other !== parameter,
      );
    if (parameters.some((each, i) => findings[i]?.includes(false) && !isAssigned(each)))
      return 'contradicted';
    return findings.flat().includes(true) ? 'confirmed' : 'unknown';
  }
}
