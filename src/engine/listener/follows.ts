// Follow sets: the addresses that can come after a thread's next instruction. A wire without a
// hardware step plants traps there instead (the thesis's §7.5).

import { followSet } from '../../arch/instruction.ts';
import type { Trap } from '../../arch/machine.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Motion } from '../../wire/wire.ts';
import { flowAt, landings, trapAt } from '../machine/code.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { TrapSet } from './traps.ts';

function followOf(process: ProcessState, thread: number): bigint[] {
  const { top } = process.stack(thread);
  // An instruction that cannot be read will fault, and so has no successor.
  const set =
    attempt(() => followSet((address) => flowAt(process, address), top.memory, top.pc)) ?? [];
  const interrupted = top.isSignalReturn ? top.stack.returnsTo(top)?.pc : undefined;
  const all = interrupted === undefined ? set : [...set, interrupted];
  return [...new Set(all.flatMap((address) => landings(process, address)))];
}

function trapsFor(process: ProcessState, addresses: bigint[]): Map<bigint, Trap> {
  const traps = new Map<bigint, Trap>();
  for (const address of addresses) {
    const trap = trapAt(process, address);
    if (trap) traps.set(address, trap);
  }
  return traps;
}

/** Gives the follow sets for each order to run. A thread that has reported a stop will pass any
 * trap at that place, even one planted later. It may stay there through many orders, since another
 * thread's event can end each before it has moved. */
export class Follows {
  /** The threads that may still be where they reported, each with its counter if that is known. */
  private readonly places = new Map<number, bigint | undefined>();

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
  ) {}

  /** For the thread that is to step, and for any that has a trap to pass. */
  async next(stepper: number | undefined): Promise<Pick<Motion, 'follows' | 'traps'>> {
    const { process, places, traps } = this;
    const callers = process.calls.map((call) => call.thread);
    for (const thread of [process.lastThread, ...callers]) places.set(thread, undefined);
    const sets = new Map<number, bigint[]>();
    if (stepper !== undefined) sets.set(stepper, await settle(() => followOf(process, stepper)));
    for (const [thread, place] of places) {
      try {
        const pc = await settle(() => process.stack(thread).top.pc);
        if (thread !== stepper && traps.has(pc))
          sets.set(thread, await settle(() => followOf(process, thread)));
        // The end of a call puts its thread back where it was.
        if (callers.includes(thread)) continue;
        if ((place ?? pc) === pc) places.set(thread, pc);
        else places.delete(thread);
      } catch (error) {
        if (!(error instanceof LdbError)) throw error;
        places.delete(thread); // it has ended
      }
    }
    const addresses = [...sets.values()].flat();
    return { follows: sets, traps: await settle(() => trapsFor(process, addresses)) };
  }
}
