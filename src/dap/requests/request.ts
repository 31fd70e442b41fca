// What a request's handler is given, and the arguments that several requests share.

import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Fields } from '../link/fields.ts';
import type { Parts } from '../state/parts.ts';
import type { FramePlace } from '../state/stops.ts';

export interface Request {
  args: Fields;
  cancelled: AbortSignal;
  /** Lets later requests be served while this one goes on. */
  release(): void;
  /** Leaves work to be done just after the answer has been sent, before any other request. */
  afterwards(work: () => Promise<void> | void): void;
}

/** Gives the body of its response. It refuses the request by throwing. */
export type Handler<R extends DebugProtocol.Response = DebugProtocol.Response> = (
  parts: Parts,
  request: Request,
) => Promise<R['body']> | R['body'];

/** With no `frameId`, it is the focus. */
export function frameIn({ frames, stops }: Parts, args: Fields): FramePlace {
  const id = args.integer('frameId');
  return id ? frames.get(id) : stops.focus;
}

/** After something that may have changed what the editor is showing. */
export function invalidate({ editor }: Parts, ...areas: DebugProtocol.InvalidatedAreas[]): void {
  if (editor.can('supportsInvalidatedEvent')) editor.tell('invalidated', { areas });
}
