// Breakpoints by way of a stub: its own, the processor's where the code cannot be written, and
// ours for a stub that keeps none.

import type { Trap } from '../../arch/machine.ts';
import { hex, sameBytes } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Purpose } from '../wire.ts';
import type { Stub } from './stub.ts';

interface Inserted {
  how: 'stub' | 'hardware' | 'written';
  trap: Trap;
  /** The bytes under it, if a read would show the trap. */
  original?: Uint8Array | undefined;
}

const LIFTED_LIMIT = 32;

const isUsers = (purpose: Purpose): boolean => purpose === 'user' || purpose === 'hardware';

export class Traps {
  private readonly wanted = new Map<bigint, { purpose: Purpose; trap: Trap }>();
  private readonly inserted = new Map<bigint, Inserted>();
  /** The last few that were taken out, the oldest first. */
  private readonly lifted = new Map<bigint, Inserted>();
  /** Addresses that have been refused a hardware breakpoint since one last came free. */
  private readonly waiting = new Set<bigint>();

  constructor(private readonly stub: Stub) {}

  has(address: bigint): boolean {
    return this.wanted.has(address) || this.inserted.has(address);
  }

  /** Whether a trap instruction of ours is in memory there. */
  isInMemory(address: bigint): boolean {
    const how = this.inserted.get(address)?.how;
    return how === 'stub' || how === 'written';
  }

  isWritten(address: bigint): boolean {
    return this.inserted.get(address)?.how === 'written';
  }

  private get usual(): Trap {
    const code = this.stub.machine.trap;
    return { code, kind: code.length };
  }

  /** Keeps a breakpoint until `remove`. Gives false if it must wait for a hardware one. */
  async keep(address: bigint, purpose: Purpose, trap = this.usual): Promise<boolean> {
    const isHardware = purpose === 'hardware';
    if (isHardware && this.isInMemory(address)) await this.lift(address);
    const isIn = await this.insert(address, trap, isHardware);
    this.wanted.set(address, { purpose, trap });
    return isIn || (isUsers(purpose) && (await this.makeRoom(address, trap)));
  }

  async remove(address: bigint): Promise<void> {
    this.wanted.delete(address);
    await this.lift(address);
  }

  /** ldb's own breakpoints give way to the user's, since stepping can stand in for them. */
  private async makeRoom(address: bigint, trap: Trap): Promise<boolean> {
    const [spare] =
      [...this.wanted].find(
        ([at, { purpose }]) => !isUsers(purpose) && this.inserted.get(at)?.how === 'hardware',
      ) ?? [];
    if (spare === undefined) return false;
    await this.lift(spare);
    return this.insert(address, trap, true);
  }

  /** Gives undefined where only a hardware breakpoint can serve. */
  private async insertInMemory(address: bigint, trap: Trap): Promise<Inserted | undefined> {
    const { stub } = this;
    const { code, kind } = trap;
    const read = (): Promise<Uint8Array> => stub.read(address, code.length);
    // A probe writes the trap to the board's memory, and does not hide it as the others do.
    const hidden = stub.hasProcess || stub.isQemu ? undefined : await read();
    const reply = await stub.point('Z0', address, kind);
    if (reply === 'OK') return { how: 'stub', trap, original: hidden };
    const original = hidden ?? (await read());
    if (original.length < code.length) throw new LdbError(`there is no code at ${hex(address)}`);
    if (reply !== '') return undefined;
    await stub.write(address, code).catch(() => {}); // what is read back tells
    return sameBytes(await read(), code) ? { how: 'written', trap, original } : undefined;
  }

  /** Gives false if it takes a hardware breakpoint, and none is to be had. */
  async insert(address: bigint, trap = this.usual, isHardware = false): Promise<boolean> {
    if (this.inserted.has(address)) return true;
    if (this.waiting.has(address)) return false;
    const mayWrite = !isHardware && !this.stub.regionOf(address);
    let made = mayWrite ? await this.insertInMemory(address, trap) : undefined;
    if (!made && (await this.stub.point('Z1', address, trap.kind)) === 'OK')
      made = { how: 'hardware', trap };
    if (made) this.inserted.set(address, made);
    else this.waiting.add(address);
    return !!made;
  }

  private async takeOut(address: bigint, { how, trap, original }: Inserted): Promise<void> {
    if (how === 'written' && original) await this.stub.write(address, original);
    else await this.stub.point(how === 'hardware' ? 'z1' : 'z0', address, trap.kind);
  }

  /** Takes a breakpoint out of the target. If it is kept, `insertKept` puts it back. */
  async lift(address: bigint): Promise<void> {
    const inserted = this.inserted.get(address);
    this.waiting.delete(address);
    if (!inserted) return;
    await this.takeOut(address, inserted);
    this.inserted.delete(address);
    this.lifted.delete(address);
    this.lifted.set(address, inserted);
    const [oldest = address] = this.lifted.keys();
    if (this.lifted.size > this.wanted.size + LIFTED_LIMIT) this.lifted.delete(oldest);
    if (inserted.how === 'hardware') this.waiting.clear();
  }

  /** Lifts the traps that lie in some memory, or all of them. */
  async liftAll(within?: { address: bigint; length: number }): Promise<void> {
    for (const [at, { trap }] of [...this.inserted]) {
      const offset = within ? Number(at - within.address) : 0;
      if (!within || (offset < within.length && offset + trap.code.length > 0)) await this.lift(at);
    }
  }

  /** Gives the breakpoints that are left out for want of hardware ones. The user's go in first. */
  async insertKept(): Promise<{ address: bigint; isUsers: boolean }[]> {
    const missing = [];
    const lifted = [...this.wanted].filter(([address]) => !this.inserted.has(address));
    lifted.sort(([, a], [, b]) => Number(isUsers(b.purpose)) - Number(isUsers(a.purpose)));
    for (const [address, { purpose, trap }] of lifted) {
      if (!(await this.insert(address, trap, purpose === 'hardware')))
        missing.push({ address, isUsers: isUsers(purpose) });
    }
    return missing;
  }

  /** Takes every breakpoint out of a fork's child, which must be the selected process. The fork
   * may have been waiting to be reported, and so be older than the latest changes. */
  async removeCopies(): Promise<void> {
    const recent = [...this.lifted].filter(([, { how }]) => how !== 'written');
    for (const [address, inserted] of new Map([...recent, ...this.inserted]))
      await this.takeOut(address, inserted);
  }

  /** After exec, when the breakpoints have gone with the code. */
  forget(): void {
    for (const each of [this.wanted, this.inserted, this.lifted, this.waiting]) each.clear();
  }

  /** Reads memory as it is under the traps. */
  async read(address: bigint, length: number): Promise<Uint8Array> {
    const bytes = await this.stub.read(address, length);
    for (const [at, { original = [] }] of this.inserted) {
      // A typed array ignores a store outside its bounds.
      for (const [i, byte] of original.entries()) bytes[Number(at - address) + i] = byte;
    }
    return bytes;
  }
}
