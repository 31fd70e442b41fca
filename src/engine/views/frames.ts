// Any thread's frames, a page at a time and with none folded, wherever the focus is.

import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { FrameRecord } from '../records/records.ts';
import type { Frame } from '../stack/frame.ts';
import type { Focus } from '../state/stop.ts';
import type { ViewNeeds } from './needs.ts';
import { type FoundPlace, foundPlace } from './places.ts';

/** How many frames are walked between looks for Ctrl-C. */
const STRIDE = 1000;

export interface PagedFrame extends FrameRecord {
  place: FoundPlace | undefined;
  /** The path of the file that its code is from. */
  module: string | undefined;
  /** It stands for the debugger's call or for a signal, and not for a function. */
  isMarker: boolean;
}

export interface FramePage {
  frames: PagedFrame[];
  /** How many the stack has, if the page reaches its end. */
  total: number | undefined;
  whyIncomplete: string | undefined;
}

export async function framePage(
  parts: ViewNeeds,
  thread: number,
  from: number,
  count: number,
): Promise<FramePage> {
  const { debuggee, queue } = parts;
  const stack = await settle(() => debuggee.stack(thread));
  const end = from + count;
  for (let reach = STRIDE; reach < end && (await settle(() => stack.at(reach))); reach += STRIDE)
    await queue.giveWay(queue.current.context);
  const walked = await settle(() => stack.first(end + 1));
  const paged = (frame: Frame): PagedFrame => {
    const { module } = frame.machine.site;
    const place = foundPlace(parts, frame.place, module);
    return { ...frame.record, place, module: module?.elf.path, isMarker: frame.isMarker };
  };
  const isAtEnd = walked.length <= end;
  return {
    frames: await settle(() => walked.slice(from, end).map(paged)),
    total: isAtEnd ? walked.length : undefined,
    whyIncomplete: isAtEnd && !stack.isComplete ? stack.whyIncomplete : undefined,
  };
}

export async function frameAt({ debuggee }: ViewNeeds, { thread, index }: Focus): Promise<Frame> {
  const frame = await settle(() => debuggee.stack(thread).at(index));
  if (!frame) throw new LdbError(`thread ${thread} has no frame ${index}`);
  return frame;
}
