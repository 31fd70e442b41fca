// What is said of a stop that the user did not place, and which is therefore often in a library.

import { Abandoned, attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Thrown } from '../../languages/common/runtime.ts';
import type { Calls } from '../calls/calls.ts';
import type { StopDetails } from '../records/records.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Sources } from '../settings/sources.ts';
import { abortMessage } from '../stack/abort-message.ts';
import { thrownDetails, thrownText, uncaughtException } from '../stack/exceptions.ts';
import type { Stack } from '../stack/stack.ts';
import { userFrame } from '../stack/user-frame.ts';
import type { UserEvent } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';

export interface RemarkNeeds {
  options: SessionOptions;
  sources: Sources;
  debuggee: Debuggee;
  calls: Calls;
}

/** Whether the user asked to stop at just this place, even if it is in a library. */
export const isDeliberate = (events: readonly UserEvent[]): boolean =>
  events.some(({ reason }) => ['breakpoint', 'step', 'finish', 'unwound'].includes(reason));

/** May throw Pending. */
export function stopRemarks({ options, sources }: RemarkNeeds, stack: Stack): StopDetails {
  const said = abortMessage(stack);
  // A script that has no use for the frame is spared the walk.
  const frame = options.isInteractive ? attempt(() => userFrame(stack, sources)) : undefined;
  return { ...(said && { said }), ...(frame?.index ? { userFrame: frame.record } : {}) };
}

const MESSAGE_LIMIT = 1000;

/** Has the program say what an exception's message is. The call is unwound if it faults. */
async function askMessage(
  { calls, debuggee }: RemarkNeeds,
  thread: number,
  { code, object }: NonNullable<Thrown['describer']>,
): Promise<string | undefined> {
  try {
    const { linker, memory } = debuggee.runnable();
    const type = linker.types.pointerTo(linker.types.named('char'));
    const caller = { expression: "the exception's message", manner: 'hidden', thread } as const;
    const result = await calls.call(caller, code, [{ bytes: memory.encode(object), type }], type);
    return await settle(() => memory.string(result.fetchUnsigned(memory), MESSAGE_LIMIT));
  } catch (error) {
    if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
    return undefined;
  }
}

/** The exception that an abort is for, if it is for one. */
export async function uncaughtRemarks(parts: RemarkNeeds, thread: number): Promise<StopDetails> {
  const found = await settle(() => uncaughtException(parts.debuggee.stack(thread)));
  if (!found) return {};
  const message = found.describer
    ? await askMessage(parts, thread, found.describer)
    : found.message;
  const thrown = { ...found, message };
  return { said: `uncaught exception ${thrownText(thrown)}`, ...thrownDetails(thrown) };
}
