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

/** For the thread that is to step, and for any of `stopped` that has a trap to pass. */
export async function followSets(
  process: ProcessState,
  traps: TrapSet,
  stepper: number | undefined,
  stopped: Iterable<number>,
): Promise<Pick<Motion, 'follows' | 'traps'>> {
  const sets = new Map<number, bigint[]>();
  const threads = new Set(stepper === undefined ? stopped : [stepper, ...stopped]);
  for (const thread of threads) {
    try {
      const isDue =
        thread === stepper || traps.has(await settle(() => process.stack(thread).top.pc));
      if (isDue) sets.set(thread, await settle(() => followOf(process, thread)));
    } catch (error) {
      if (!(error instanceof LdbError) || thread === stepper) throw error; // another may have ended
    }
  }
  return { follows: sets, traps: await settle(() => trapsFor(process, [...sets.values()].flat())) };
}
