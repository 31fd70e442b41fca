// What is said of a stop that the user did not place, and which is therefore often in a library.

import { attempt } from '../../base/errors.ts';
import type { StopDetails } from '../records/records.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Sources } from '../settings/sources.ts';
import { abortMessage } from '../stack/abort-message.ts';
import type { Stack } from '../stack/stack.ts';
import { userFrame } from '../stack/user-frame.ts';
import type { UserEvent } from '../state/events.ts';

export interface RemarkNeeds {
  options: SessionOptions;
  sources: Sources;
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
