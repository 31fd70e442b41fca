// Making a program fit to be let go.

import type { Contexts } from './contexts.ts';
import type { Runner } from './runner.ts';
import { SIGTRAP } from './signals.ts';
import type { Stub } from './stub.ts';

/** A program that has events faster than ldb can deal with them is let go regardless. */
const ATTEMPTS = 50;

/** Resumes a thread, to execute nothing, until it has no more to report and is owed no signal. */
async function drainThread(runner: Runner, thread: number, othersRun: boolean): Promise<void> {
  const { stepper, resumer, forks, policy } = runner;
  for (let left = ATTEMPTS; left > 0; left--) {
    const { reason, signal, thread: stopped } = await stepper.stir(thread, { othersRun });
    await forks.settle();
    if (reason === 'signal' && !policy.discarded.includes(signal))
      resumer.owed.replace(stopped, signal);
    // gdbserver passes on the last signal that it reported, unless that is SIGTRAP.
    const isQuiet = reason === 'stale' && signal === SIGTRAP;
    if ((isQuiet && resumer.owed.of(thread).length === 0) || reason === 'loss') return;
  }
}

/** gdbserver reports one event at a time and keeps the rest. When it detaches it would lose them or
 * pass them on as signals, and an interrupt that is still pending would end the program. */
export async function drainEvents(stub: Stub, runner: Runner, contexts: Contexts): Promise<void> {
  for (let left = ATTEMPTS; left > 0; left--) {
    let drained: number | undefined;
    let isAnyEntering = false;
    const threads = await stub.threads();
    for (const { number } of threads) {
      const isEntering = await contexts.isEnteringKernel(number).catch(() => undefined); // or ended
      isAnyEntering ||= !!isEntering;
      if (isEntering !== false) continue;
      await drainThread(runner, number, false);
      drained = number;
    }
    if (!isAnyEntering) return;
    // Such a thread goes on into its call, which may block, so another's stop must end the wait.
    runner.inSystemCall = undefined;
    if (drained === undefined) {
      drained = stub.lastThread;
      if (threads.length === 1) return;
      if (runner.stops.hasEntered(drained)) await contexts.leaveKernel(drained);
    }
    await drainThread(runner, drained, true);
  }
}
