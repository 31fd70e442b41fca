// A thread's registers, by the packets `g`, `G`, `p` and `P`.

import type { Machine } from '../../arch/machine.ts';
import { decodeSet, encodeSet, slotsOf } from '../../arch/registers.ts';
import { hexDigits } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { StubRegister } from './description.ts';
import { isHex } from './framing.ts';

/** Of a wider register, ldb may have a name for only the low part. */
const WIDEST_NAMED = 16;

/** A register, and where its digits begin and end in the reply to `g`. */
interface Place extends StubRegister {
  from: number;
  to: number;
}

/** Registers in the stub's own digits, whether or not ldb has a name for them. */
export type RawRegisters = Map<Place, string>;

export interface RegisterSource {
  readonly machine: Machine;
  readonly isQemu: boolean;
  askOf(thread: number, request: string): Promise<string>;
}

export class RegisterPackets {
  private places: Place[] = [];
  /** Each thread's reply to `g`, until it runs. */
  private readonly snapshots = new Map<number, string>();
  private lacksP = false;

  constructor(private readonly stub: RegisterSource) {}

  describeAs(registers: StubRegister[]): void {
    let end = 0;
    this.places = registers.map((register) => {
      const from = end;
      end += 2 * register.size;
      return { ...register, from, to: end };
    });
  }

  forget(): void {
    this.snapshots.clear();
  }

  private async snapshot(thread: number): Promise<string> {
    const all = this.snapshots.get(thread) ?? (await this.stub.askOf(thread, 'g'));
    this.snapshots.set(thread, all);
    return all;
  }

  private holding(numbers: number[]): Place[] {
    return this.places.filter(({ layout }) =>
      numbers.some((number) => slotsOf(this.stub.machine, layout).has(number)),
    );
  }

  describes(number: number): boolean {
    return this.holding([number]).length > 0;
  }

  private async digitsOf(thread: number, { index, from, to }: Place): Promise<string> {
    const all = await this.snapshot(thread);
    if (all.length >= to) return all.slice(from, to);
    return this.stub.askOf(thread, `p${index.toString(16)}`);
  }

  /** The ones asked for, and all that come with them. */
  async read(thread: number, ...numbers: number[]): Promise<RegisterValues> {
    const all = await this.snapshot(thread);
    const values: RegisterValues = new Map();
    const inSnapshot = this.places.filter(({ to }) => to <= all.length);
    for (const place of new Set([...inSnapshot, ...this.holding(numbers)])) {
      const { from, to, layout } = place;
      const digits = to <= all.length ? all.slice(from, to) : await this.digitsOf(thread, place);
      if (isHex(digits))
        for (const entry of decodeSet(this.stub.machine, layout, Buffer.from(digits, 'hex')))
          values.set(...entry);
    }
    return values;
  }

  /** Gives the registers that the stub would not change. */
  private async send(thread: number, changes: RawRegisters): Promise<Place[]> {
    const { stub } = this;
    const refused: Place[] = [];
    const left: Place[] = [];
    let all = await this.snapshot(thread);
    this.snapshots.delete(thread);
    for (const [place, digits] of changes) {
      const { index, from, to } = place;
      const reply =
        this.lacksP || index < 0
          ? ''
          : await stub.askOf(thread, `P${index.toString(16)}=${digits}`);
      const isInList = to <= all.length;
      this.lacksP ||= reply === '' && isInList && index >= 0 && !stub.isQemu;
      if (reply === '' && isInList) left.push(place);
      else if (reply !== 'OK') refused.push(place);
      if (isInList) all = all.slice(0, from) + digits + all.slice(to);
    }
    if (left.length > 0) {
      // QEMU takes a short list, and so need not be given back registers that it gives wrongly.
      const list = stub.isQemu ? all.slice(0, Math.max(...left.map(({ to }) => to))) : all;
      if ((await stub.askOf(thread, `G${list.replaceAll('x', '0')}`)) !== 'OK')
        refused.push(...left);
    }
    // It is not kept otherwise, since a write may change how other registers read.
    if (refused.length === 0 && stub.isQemu) this.snapshots.set(thread, all);
    return refused;
  }

  async write(thread: number, values: RegisterValues): Promise<void> {
    const changes: RawRegisters = new Map();
    for (const place of this.holding([...values.keys()])) {
      const old = await this.digitsOf(thread, place);
      const bytes = isHex(old) ? Buffer.from(old, 'hex') : Buffer.alloc(place.size);
      encodeSet(this.stub.machine, place.layout, bytes, values);
      if (hexDigits(bytes) !== old.toLowerCase()) changes.set(place, hexDigits(bytes));
    }
    if (changes.size === 0) return;
    const [refused] = await this.send(thread, changes);
    if (refused)
      throw new LdbError(`the stub will not change ${refused.layout.replace(/:.*/, '')}`);
  }

  /** Every register that is to outlast a call. Under QEMU, those that ldb names are left to the
   * caller, which knows how to work around QEMU's faults. */
  async saveRaw(thread: number): Promise<RawRegisters> {
    const { machine, isQemu } = this.stub;
    const { length } = await this.snapshot(thread);
    const end = this.places.at(-1)?.to ?? 0;
    // Without a description, `g` may have more than ldb assumes.
    const rest: Place = { index: -1, size: (length - end) / 2, layout: '_', from: end, to: length };
    const saved: RawRegisters = new Map();
    for (const place of [...this.places, ...(length > end && !isQemu ? [rest] : [])]) {
      const isNamed = slotsOf(machine, place.layout).size > 0 && place.size <= WIDEST_NAMED;
      if (place.isTransient || (isQemu && isNamed)) continue;
      const digits = await this.digitsOf(thread, place);
      if (isHex(digits)) saved.set(place, digits);
    }
    return saved;
  }

  /** A refusal is let pass: a register that changes but cannot be written, such as a clock, is not
   * the program's to keep. */
  async restoreRaw(thread: number, saved: RawRegisters): Promise<void> {
    const changes: RawRegisters = new Map();
    for (const [place, digits] of saved)
      if (digits !== (await this.digitsOf(thread, place))) changes.set(place, digits);
    if (changes.size > 0) await this.send(thread, changes);
  }
}
