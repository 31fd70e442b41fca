// Opening what a session is first asked to debug.

import type { HeldSession } from '../../wire/nub/sessions.ts';
import type { JobOptions } from '../settings/options.ts';
import { connect, connectToStub } from './connecting.ts';
import type { Family } from './family.ts';
import type { Member } from './members.ts';
import { attach, openCore } from './starting.ts';

/** At most one of `pid`, `core`, `stub`, `nub` and `session` is given. */
export interface TargetChoice {
  program?: string | undefined;
  arguments?: string[];
  job?: Partial<JobOptions>;
  pid?: number | undefined;
  core?: string | undefined;
  /** The address of a GDB stub. */
  stub?: string | undefined;
  /** The address of a nub. A program that was running there goes on, unless it `staysStopped`. */
  nub?: string | undefined;
  /** To be resumed. */
  session?: HeldSession | undefined;
  staysStopped?: boolean;
}

export async function openTarget(
  parts: Member & { family: Family },
  choice: TargetChoice,
): Promise<void> {
  const { lifecycle, debuggee, queue, control } = parts;
  const { program, pid, core, stub, nub, session } = choice;
  if (program !== undefined) await lifecycle.load(program);
  if (choice.arguments?.length) debuggee.arguments = choice.arguments;
  debuggee.job = { ...debuggee.job, ...choice.job };
  if (pid !== undefined) await attach(parts, pid);
  else if (core !== undefined) await openCore(parts, core);
  else if (stub !== undefined) await connectToStub(parts, stub);
  else if (nub !== undefined) {
    const wasRunning = await connect(parts, nub);
    if (wasRunning && !choice.staysStopped) queue.next(() => control.continue());
  } else if (session && (await resumeSession(parts, session))) queue.next(() => control.continue());
}

/** Gives whether its programs were running, and should be let run on. */
export async function resumeSession(
  parts: Member & { family: Family },
  session: HeldSession,
): Promise<boolean> {
  if (session.members.length === 1 && session.role !== 'launcher')
    return connect(parts, session.socket);
  const { resumeFamily } = await import('./resuming.ts');
  return resumeFamily(parts.family, parts, session);
}
