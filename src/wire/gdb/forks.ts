// The child of a fork, which a stub holds until it is told what to do. The process that ldb does
// not stay with runs free, with no breakpoint or watchpoint left in it.

import { sameBytes, toUnsigned } from '../../base/bytes.ts';
import type { Policy } from '../wire.ts';
import type { Move, Resumer } from './resumer.ts';
import type { RawStop } from './stops.ts';
import { processOf, type Stub } from './stub.ts';
import type { Traps } from './traps.ts';
import type { Watches } from './watches.ts';

export class Forks {
  /** The stop at a fork whose child is still held. */
  private held: RawStop | undefined;
  private hasWarned = false;

  constructor(
    private readonly stub: Stub,
    private readonly traps: Traps,
    private readonly watches: Watches,
    private readonly resumer: Resumer,
    private readonly warn: (text: string) => void,
  ) {}

  /** To be called at once, while the child's breakpoints are still the same as the parent's. */
  async hold(fork: RawStop): Promise<void> {
    const { stub, traps } = this;
    this.held = fork;
    await stub.select(fork.detail);
    await traps.removeCopies();
    await this.watches.turn('off');
    await stub.select(stub.threadId(fork.thread));
    // The two share their memory, so the parent's traps have gone too, unknown to the stub.
    if (fork.reason === 'vfork') return traps.liftAll();
    if (!(await this.sharesMemory(fork))) return;
    await traps.liftAll();
    if (!this.hasWarned)
      this.warn("a child shares the program's memory, and will die if it reaches a breakpoint");
    this.hasWarned = true;
  }

  /** A stub reports `clone` with CLONE_VM as a fork. A byte that is changed for a moment in the
   * child's memory tells the two apart. */
  private async sharesMemory({ thread, detail }: RawStop): Promise<boolean> {
    const { stub } = this;
    const { sp, littleEndian } = stub.machine;
    const bytes = (await stub.registers.read(thread, sp)).get(sp) ?? new Uint8Array();
    const address = toUnsigned(bytes, littleEndian);
    const before = await stub.read(address, 1);
    const storeInChild = async (value: Uint8Array): Promise<void> => {
      await stub.select(detail);
      await stub.write(address, value).catch(() => {}); // then it has no such memory to share
      await stub.select(stub.threadId(thread));
    };
    await storeInChild(before.map((byte) => ~byte));
    const after = await stub.read(address, 1);
    await storeInChild(before);
    return !sameBytes(before, after);
  }

  private async detach(leaving: string | undefined, staying: string | undefined): Promise<void> {
    await this.stub.packets.ask(`D;${processOf(leaving ?? '')}`);
    this.stub.forget();
    await this.stub.select(staying);
  }

  /** The parent's other threads wait too, since they would otherwise run with no traps. */
  private async awaitVfork(thread: number): Promise<void> {
    const move: Move = { threads: [thread], action: 'c', withoutSignals: true };
    for (;;) {
      const { reason, signal } = await this.resumer.go(move);
      if (reason === 'signal') await this.resumer.owed.holdBack(thread, signal);
      else if (reason !== 'interrupt' && reason !== 'stale') return;
    }
  }

  /** Lets one of the two go, if a child is held. Gives the child's thread if ldb stays with it. */
  async settle(policy: Partial<Policy> = {}): Promise<number | undefined> {
    const { stub, traps, watches, held } = this;
    const { followChild, keepsChildren } = policy;
    if (!held) return undefined;
    this.held = undefined;
    const parent = stub.threadId(held.thread);
    const isVfork = held.reason === 'vfork';
    if (keepsChildren) this.warn('through a stub ldb cannot keep both, and lets the child go');
    if (followChild && isVfork)
      this.warn('through a stub ldb cannot follow the child of a vfork, and stays with the parent');
    if (isVfork || followChild) await traps.liftAll();
    if (isVfork || !followChild) {
      await this.detach(held.detail, parent);
      if (isVfork) await this.awaitVfork(held.thread);
      return undefined;
    }
    await watches.turn('off');
    await this.detach(parent, held.detail);
    await watches.turn('on');
    stub.renameThread(held.thread, held.detail);
    return held.thread;
  }
}
