// Making a program fit to be let go.

import type { Contexts } from './contexts.ts';
import type { Runner } from './runner.ts';
import type { Stub } from './stub.ts';

/** A program that has signals to take faster than ldb can deliver them is let go regardless. */
const STIR_LIMIT = 50;

/** gdbserver reports one event at a time and keeps the rest, and would lose them or pass them on as
 * signals when it detaches. An interrupt that is still pending would end the program. So every
 * thread is resumed, to execute nothing, until it has no more to report and is owed no signal. */
export async function drainEvents(stub: Stub, runner: Runner, contexts: Contexts): Promise<void> {
  const { stepper, resumer, forks, policy } = runner;
  const stir = async (thread: number, othersRun: boolean): Promise<void> => {
    for (let left = STIR_LIMIT; left > 0; left--) {
      const { reason, signal, thread: stopped } = await stepper.stir(thread, othersRun);
      await forks.settle();
      if (reason === 'signal' && !policy.discarded.includes(signal))
        resumer.owed.replace(stopped, signal);
      const isQuiet = reason === 'stale' && !resumer.owed.threads.includes(stopped);
      if ((isQuiet && resumer.owed.of(thread).length === 0) || reason === 'loss') return;
    }
  };
  const entering: number[] = [];
  let stirred: number | undefined;
  for (const { number } of await stub.threads()) {
    const isEntering = await contexts.isEnteringKernel(number).catch(() => undefined); // or ended
    if (isEntering) entering.push(number);
    if (isEntering !== false) continue;
    await stir(number, false);
    stirred = number;
  }
  // Such a thread cannot be kept from its call, which may block. Another's stop ends the wait.
  if (entering.length > 0 && stirred !== undefined) await stir(stirred, true);
}
