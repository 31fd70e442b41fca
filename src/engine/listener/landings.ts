// Learning where an exception is about to land: in a handler, or in code that cleans up a frame.
//
// Whatever the language, its personality routine tells the unwinder that address, by a function of
// the unwinder's public interface.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Purpose } from '../../wire/wire.ts';
import { wordArgument } from '../machine/arguments.ts';
import { entriesOf } from '../machine/entries.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { TrapSet } from './traps.ts';

type Reader = (argument: (index: number) => bigint, process: ProcessState) => bigint | undefined;

/** EHABI sets any register by one function, which is given a class of registers, a number, a
 * format, and the value's address. It sets the counter at every frame, and the last one counts. */
const ofRegister: Reader = (argument, { machine, memory }) =>
  argument(1) === 0n && argument(2) === BigInt(machine.pc) ? memory.word(argument(4)) : undefined;

const SETTERS: Record<string, Reader> = {
  _Unwind_SetIP: (argument) => argument(1),
  _Unwind_VRS_Set: ofRegister,
};

export class Landings {
  /** By thread. */
  private readonly due = new Map<number, { address: bigint; release: Release }>();

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
  ) {}

  plant(purpose: Purpose): Release[] {
    return Object.entries(SETTERS).flatMap(([name, read]) =>
      entriesOf(this.process.linker, name).map((address) =>
        this.traps.add(address, { action: (k) => this.expect(k, read), purpose }),
      ),
    );
  }

  private async expect({ thread }: Continuation, read: Reader): Promise<void> {
    const { process } = this;
    const argument = (index: number): bigint =>
      wordArgument(process.machine, process.stack(thread).top.memory, index);
    const pointer = await settle(() => attempt(() => read(argument, process)));
    if (!pointer || !process.linker.moduleAt(pointer)) return;
    const address = process.linker.codeMap.follow(pointer);
    this.forget(thread);
    const release = this.traps.add(address, { action: () => {}, purpose: 'step' });
    this.due.set(thread, { address, release });
  }

  /** Whether an exception has brought the thread to where it is. */
  isAt({ thread, pc }: Continuation): boolean {
    return this.due.get(thread)?.address === pc;
  }

  forget(thread: number): void {
    this.due.get(thread)?.release();
    this.due.delete(thread);
  }

  forgetAll(): void {
    for (const thread of this.due.keys()) this.forget(thread);
  }
}
