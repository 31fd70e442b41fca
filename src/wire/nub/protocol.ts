// The nub protocol's frames; nub/core/protocol.h is the other end, and says what each holds.

import { fromInteger } from '../../base/bytes.ts';
import { Cursor } from '../../base/cursor.ts';

export const PROTOCOL_VERSION = 1;
export const FRAME_LIMIT = 4 << 20;
export const TRANSFER_LIMIT = 1 << 20;

/** In the order of their numbers, from 1. */
const REQUESTS = [
  'HELLO',
  'LAUNCH',
  'ATTACH',
  'RELEASE',
  'FETCH',
  'STORE',
  'GET_REGISTERS',
  'SET_REGISTERS',
  'PLANT',
  'UNPLANT',
  'TRAPS',
  'RESUME',
  'WAKE',
  'INTERRUPT',
  'THREADS',
  'SAVE',
  'RESTORE',
  'SIGNAL',
  'POLICY',
  'WATCH',
  'PUT_NOTE',
  'GET_NOTE',
  'INPUT',
  'RESIZE',
  'DESCRIBE',
  'CONTEXTS',
  'FOLLOW',
  'FILTER',
  'READ_FILE',
  'READ_LINK',
  'SIGNAL_INFO',
  'CATCH',
  'WATCH_READS',
  'PATCH',
  'PATCHES',
] as const;

export type Request = (typeof REQUESTS)[number];

export const ANSWER = {
  DONE: 64,
  FAILED: 65,
  STOPPED: 66,
  ENDED: 67,
  OUTPUT: 68,
  PASSED: 69,
  DISPLACED: 70,
  LET_GO: 71,
  OUTLIVED: 72,
  BORN: 73,
};
export const ABILITY = {
  CAN_STEP: 1,
  IS_LINKED: 2,
  WAS_STARTED: 4,
  KNOWS_NOTICES: 8,
  CAN_CATCH: 16,
  CAN_KEEP_CHILDREN: 32,
  IS_LAUNCHER: 64,
  IS_RANK: 128,
  IS_CHILD: 256,
  CAN_PATCH: 512,
};
export const RELEASE = { KILL: 0, DETACH: 1 };
export const LAUNCH = {
  OWN_INPUT: 1,
  APPEND_OUT: 2,
  APPEND_ERR: 4,
  ERR_TO_OUT: 8,
  UNTRACED: 16,
  FRAIL: 32,
  LAUNCHER: 128,
};
export const PURPOSES = ['user', 'debugger', 'step', 'notice'] as const;
export const RESUME = { STEP: 1, HOLD_OTHERS: 2 };

/** Text and bytes go as blocks. */
export type Field = number | bigint | boolean | string | Uint8Array;

export function encodeFrame(request: Request, fields: Field[]): Buffer {
  const values = fields.map((field) => (typeof field === 'string' ? Buffer.from(field) : field));
  let length = 5 + 8 * values.length;
  for (const value of values) if (typeof value === 'object') length += value.length;
  const frame = Buffer.allocUnsafe(length);
  let at = frame.writeUInt32LE(length - 4);
  at = frame.writeUInt8(REQUESTS.indexOf(request) + 1, at);
  for (const value of values) {
    const isBlock = typeof value === 'object';
    frame.set(fromInteger(BigInt(isBlock ? value.length : value), 8, true), at);
    if (isBlock) frame.set(value, at + 8);
    at += 8 + (isBlock ? value.length : 0);
  }
  return frame;
}

/** Reads the field after an OUTPUT notice's bytes, and gives a warning if output was lost. */
export function droppedOutput(fields: Fields): string | undefined {
  const count = fields.done ? 0 : fields.number();
  return count ? `the program wrote ${count} bytes before these, which were not kept` : undefined;
}

/** The fields of a frame from the nub. */
export class Fields {
  private readonly c: Cursor;

  constructor(data: Buffer, from = 0, to = data.length) {
    this.c = new Cursor(data, true, from, to);
  }

  get done(): boolean {
    return this.c.done;
  }

  word(): bigint {
    return this.c.word(8);
  }

  number(): number {
    return Number(this.c.signedWord(8));
  }

  block(): Buffer {
    return this.c.bytes(this.number());
  }

  text(): string {
    return this.block().toString();
  }
}
