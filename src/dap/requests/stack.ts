// The requests for threads, frames and modules, and for the cause of a stop.

import { basename } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { LdbError } from '../../base/errors.ts';
import { harmless } from '../../base/text.ts';
import type { PagedFrame } from '../../engine/index.ts';
import { inFull } from '../state/modules.ts';
import type { Parts } from '../state/parts.ts';
import type { ThreadPlace } from '../state/threads.ts';
import type { Handler } from './request.ts';

const threads: Handler<DebugProtocol.ThreadsResponse> = async (parts) => {
  // A stub answers nothing while its program runs, so it is then the list from the last stop.
  const canAsk = (): boolean =>
    parts.session.status.liveProcesses.every(({ process }) => process.canWait);
  const refresh = (): Promise<void> => parts.threads.refresh();
  await parts.turns.inTurn(refresh, async () => (canAsk() ? refresh() : undefined));
  return { threads: parts.threads.list };
};

function nameOf(frame: PagedFrame): string {
  if (frame.call) return `<called by ldb: ${frame.call}>`;
  const { place, module } = frame;
  const home = place ? `${basename(place.file)}:${place.line}` : module && basename(module);
  const notes = [
    frame.inlined && '[inlined]',
    frame.method === 'tailcall' && '[tail call]',
    frame.guess && '[guess]',
    frame.overwritten && '[return address overwritten]',
    // An editor has nowhere else to show the place of a file that it cannot open.
    place && !place.path && `(${home})`,
  ];
  const name = frame.function ?? (home && !place ? `${frame.pc} in ${home}` : frame.pc);
  return [name, ...notes].filter(Boolean).join(' ');
}

function stackFrame(parts: Parts, owner: ThreadPlace, frame: PagedFrame): DebugProtocol.StackFrame {
  const { frames, places } = parts;
  const { process, thread } = owner;
  const { index, module, isMarker } = frame;
  const position = places.position(frame.place);
  return {
    id: frames.add({ process, thread, index }, `${process} ${thread} ${index}`),
    name: harmless(nameOf(frame)),
    ...(position ?? { line: 0, column: 0, presentationHint: isMarker ? 'label' : 'subtle' }),
    instructionPointerReference: places.reference({ process, address: BigInt(frame.pc) }),
    ...(module && !isMarker && { moduleId: module }),
  };
}

const stackTrace: Handler<DebugProtocol.StackTraceResponse> = (parts, { args }) => {
  const id = args.neededInteger('threadId');
  const from = args.integer('startFrame') ?? 0;
  const count = args.integer('levels') || Number.POSITIVE_INFINITY;
  return parts.turns.whenStopped(async () => {
    const owner = parts.threads.placeOf(id);
    const views = parts.session.viewsOf(owner.process);
    const { frames, total, whyIncomplete } = await views.framePage(owner.thread, from, count);
    const stackFrames = frames.map((frame) => stackFrame(parts, owner, frame));
    // With no total, an editor asks for more until it gets fewer than it has asked for.
    if (total === undefined) return { stackFrames };
    if (!whyIncomplete) return { stackFrames, totalFrames: total };
    if (from <= total && frames.length < count) {
      const name = `<the stack is incomplete: ${whyIncomplete}>`;
      const end = parts.frames.add({ ...owner, index: total });
      stackFrames.push({ id: end, name, line: 0, column: 0, presentationHint: 'label' });
    }
    return { stackFrames, totalFrames: total + 1 };
  });
};

const exceptionInfo: Handler<DebugProtocol.ExceptionInfoResponse> = (
  { turns, stops },
  { args },
) => {
  const id = args.neededInteger('threadId');
  return turns.whenStopped(() => {
    if (stops.exception?.threadId !== id)
      throw new LdbError(`thread ${id} has not stopped at a signal or a catchpoint`);
    const { record, text, event } = stops.exception;
    return {
      exceptionId: record.exception?.type ?? record.signal ?? event,
      description: harmless([text, record.said].filter(Boolean).join('\n')),
      breakMode: record.reason === 'catch' ? 'always' : 'unhandled',
    };
  });
};

const modules: Handler<DebugProtocol.ModulesResponse> = ({ turns, session }, { args }) => {
  const from = args.integer('startModule') ?? 0;
  const count = args.integer('moduleCount') || Number.POSITIVE_INFINITY;
  return turns.atAnyTime(() => {
    const rows = session.views.moduleRows();
    return { modules: rows.slice(from, from + count).map(inFull), totalModules: rows.length };
  });
};

export const stackRequests = { threads, stackTrace, exceptionInfo, modules };
