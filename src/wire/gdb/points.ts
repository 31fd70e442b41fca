// Breakpoints and watchpoints by way of a stub, with our own traps for one that keeps none.

import { hex, sameBytes } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Span, WatchMethod } from '../wire.ts';
import type { Stub } from './stub.ts';

export class Points {
  /** For a trap that we wrote ourselves, the bytes under it. */
  private readonly traps = new Map<bigint, Uint8Array | undefined>();
  /** The addresses that are to have the processor's own breakpoints, and no trap. */
  private readonly inHardware = new Set<bigint>();
  private watched: (Span & { seen: Uint8Array })[] = [];
  method: WatchMethod = 'nothing';

  constructor(private readonly stub: Stub) {}

  has(address: bigint): boolean {
    return this.traps.has(address);
  }

  /** Whether the trap is one that we wrote to memory, and not one that the stub keeps. */
  isWritten(address: bigint): boolean {
    return !!this.traps.get(address);
  }

  private point(kind: string, address: bigint, length: number): Promise<string> {
    return this.stub.packets.ask(`${kind},${address.toString(16)},${length.toString(16)}`);
  }

  /** Plants a breakpoint until `remove`. Meanwhile `unplant` and `plant` lift it for a step. */
  async keep(address: bigint, isHardware: boolean): Promise<void> {
    if (isHardware !== this.inHardware.has(address)) await this.remove(address);
    if (isHardware) this.inHardware.add(address);
    await this.plant(address);
  }

  async remove(address: bigint): Promise<void> {
    await this.unplant(address);
    this.inHardware.delete(address);
  }

  private async plantInHardware(address: bigint): Promise<void> {
    if ((await this.point('Z1', address, this.stub.machine.trap.length)) !== 'OK') {
      this.inHardware.delete(address);
      throw new LdbError('the stub has no hardware breakpoint to spare');
    }
    this.traps.set(address, undefined);
  }

  async plant(address: bigint): Promise<void> {
    const { trap } = this.stub.machine;
    if (this.has(address)) return;
    if (this.inHardware.has(address)) return this.plantInHardware(address);
    const reply = await this.point('Z0', address, trap.length);
    const original = reply === '' ? await this.stub.read(address, trap.length) : undefined;
    if (reply !== 'OK' && original?.length !== trap.length)
      throw new LdbError(`there is no code at ${hex(address)}`);
    if (original) await this.stub.write(address, trap);
    this.traps.set(address, original);
  }

  async unplant(address: bigint): Promise<void> {
    const original = this.traps.get(address);
    if (!this.traps.delete(address)) return;
    const kind = this.inHardware.has(address) ? 'z1' : 'z0';
    if (original) await this.stub.write(address, original);
    else await this.point(kind, address, this.stub.machine.trap.length);
  }

  async read(address: bigint, length: number): Promise<Uint8Array> {
    const bytes = await this.stub.read(address, length);
    for (const [at, original = []] of this.traps) {
      // A typed array ignores a store outside its bounds.
      for (const [i, byte] of original.entries()) bytes[Number(at - address) + i] = byte;
    }
    return bytes;
  }

  /** Inserts or removes every watchpoint, and gives whether the stub accepted them all. */
  async setWatchpoints(isOn: boolean): Promise<boolean> {
    const replies = await Promise.all(
      this.watched.map(({ address, length }) => this.point(isOn ? 'Z2' : 'z2', address, length)),
    );
    return replies.every((reply) => reply === 'OK');
  }

  async watch(spans: Span[]): Promise<WatchMethod> {
    if (spans.some(({ withReads }) => withReads))
      throw new LdbError('ldb cannot watch reads through a stub; watch stops at changes');
    if (this.method === 'stub') await this.setWatchpoints(false);
    this.watched = spans.map((span) => ({ ...span, seen: new Uint8Array() }));
    await this.haveChanged();
    if (spans.length === 0) this.method = 'nothing';
    else this.method = (await this.setWatchpoints(true)) ? 'stub' : 'steps';
    if (this.method === 'steps') await this.setWatchpoints(false);
    return this.method;
  }

  /** Whether any watched byte has changed since the last call. */
  async haveChanged(): Promise<boolean> {
    let changed = false;
    for (const span of this.watched) {
      const now = await this.stub.read(span.address, span.length);
      changed ||= !sameBytes(now, span.seen);
      span.seen = now;
    }
    return changed;
  }

  async clear(): Promise<void> {
    for (const address of [...this.traps.keys()]) await this.unplant(address);
    await this.watch([]);
  }
}
