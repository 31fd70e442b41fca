// Opening what a session is first asked to debug.

import { type ConnectingNeeds, connect, connectToStub } from './connecting.ts';
import { attach, openCore, type StartingNeeds } from './starting.ts';

/** At most one of `pid`, `core`, `stub` and `nub` is given. */
export interface TargetChoice {
  program?: string | undefined;
  arguments?: string[];
  pid?: number | undefined;
  core?: string | undefined;
  /** The address of a GDB stub. */
  stub?: string | undefined;
  /** The address of a nub. A program that was running there goes on, unless it `staysStopped`. */
  nub?: string | undefined;
  staysStopped?: boolean;
}

export async function openTarget(
  parts: ConnectingNeeds & StartingNeeds,
  choice: TargetChoice,
): Promise<void> {
  const { lifecycle, debuggee, queue, control } = parts;
  const { program, pid, core, stub, nub } = choice;
  if (program !== undefined) await lifecycle.load(program);
  if (choice.arguments?.length) debuggee.arguments = choice.arguments;
  if (pid !== undefined) await attach(parts, pid);
  else if (core !== undefined) await openCore(parts, core);
  else if (stub !== undefined) await connectToStub(parts, stub);
  else if (nub !== undefined) {
    const wasRunning = await connect(parts, nub);
    if (wasRunning && !choice.staysStopped) queue.next(() => control.continue());
  }
}
