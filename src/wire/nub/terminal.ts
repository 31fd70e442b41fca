// Listening to a nub only for what is written to its terminal, and for its program's end.

import type { EndEvent } from '../wire.ts';
import type { Connection } from './connection.ts';
import { ANSWER, droppedOutput } from './protocol.ts';
import { readEnd } from './wire.ts';

export interface TerminalListener {
  output(bytes: Uint8Array): void;
  warn(text: string): void;
  ended?(event: EndEvent): void;
  closed?(why: string): void;
}

export function listenToTerminal(connection: Connection, listener: TerminalListener): void {
  connection.listen({
    notice(kind, fields) {
      if (kind === ANSWER.OUTPUT) {
        const bytes = fields.block();
        const dropped = droppedOutput(fields);
        if (dropped) listener.warn(dropped);
        listener.output(bytes);
      } else if (kind === ANSWER.ENDED || kind === ANSWER.DISPLACED)
        listener.ended?.(readEnd(kind, fields));
    },
    closed: (why) => listener.closed?.(why),
  });
}
