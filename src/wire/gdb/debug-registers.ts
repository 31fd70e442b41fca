// Finding out whether debug registers fire. A virtual machine may let them be set and then ignore
// them, and gdbserver would miss every write without a word.

import { LdbError } from '../../base/errors.ts';
import type { Contexts } from './contexts.ts';
import type { Runner } from './runner.ts';
import type { Stub } from './stub.ts';
import type { Traps } from './traps.ts';

/** Steps a thread where there is both a hardware breakpoint and a trap, so that it executes
 * nothing, and sees which of them stops it. Undefined if that cannot be tried just now. */
export async function doDebugRegistersFire(
  stub: Stub,
  traps: Traps,
  runner: Runner,
  contexts: Contexts,
): Promise<boolean | undefined> {
  if (!stub.isTracer || !stub.has('swbreak') || !stub.has('hwbreak')) return true;
  const { resumer, stops } = runner;
  const thread = stub.lastThread;
  const pc = await stops.counter(thread);
  const size = stub.machine.trap.length;
  if (resumer.owed.of(thread).length > 0) return undefined;
  const context = await contexts.save(thread).catch((error: unknown) => {
    if (!(error instanceof LdbError)) throw error;
  });
  if (!context) return undefined;
  try {
    await traps.insert(pc);
    if (!traps.isInMemory(pc) || (await stub.point('Z1', pc, size)) !== 'OK') return true;
    for (;;) {
      const mayBeOver = resumer.mayHaveStepped(thread);
      const { reason, signal, detail } = await resumer.go({
        threads: [thread],
        action: 's',
        withoutSignals: true,
      });
      if (reason === 'signal') await resumer.owed.holdBack(thread, signal);
      // The end of an earlier step may come first.
      if (reason === 'interrupt' || reason === 'stale' || mayBeOver) continue;
      await stub.point('z1', pc, size);
      return reason === 'step' ? detail === 'hwbreak' : undefined;
    }
  } finally {
    await traps.lift(pc);
    await contexts.restore(context);
  }
}
