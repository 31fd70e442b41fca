// The bytes of GDB's remote serial protocol (the GDB manual, appendix E.1). Text here holds one
// byte to a character.

import { FormatError } from '../../base/errors.ts';

export const PACKET_LIMIT = 1 << 22;
const RUN_LENGTH_BIAS = 29;

export const isHex = (text: string): boolean => /^([\da-f]{2})+$/i.test(text);

const checksum = (body: string): string =>
  (Buffer.from(body, 'latin1').reduce((sum, byte) => sum + byte, 0) & 0xff)
    .toString(16)
    .padStart(2, '0');

export const framed = (body: string): string => `$${body}#${checksum(body)}`;

const flipped = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

export const escaped = (bytes: Uint8Array): string =>
  Buffer.from(bytes)
    .toString('latin1')
    .replace(/[$#}*]/g, (character) => `}${flipped(character)}`);

/** Undoes run lengths, and then escapes. */
export function expand(body: string): string {
  if (!/[*}]/.test(body)) return body;
  let text = '';
  for (let i = 0; i < body.length; i++) {
    if (text.length > PACKET_LIMIT) throw new FormatError('a packet is too long');
    if (body[i] === '*') {
      const repeats = body.charCodeAt(++i) - RUN_LENGTH_BIAS;
      if (repeats > 0) text += text.slice(-1).repeat(repeats);
    } else text += body[i];
  }
  return text.replace(/\}(.)/gs, (_, next: string) => flipped(next));
}

export type Frame =
  | { kind: '+' | '-' }
  /** `isUnchecked`: its checksum is 00, which some stubs send once nothing is acknowledged. */
  | { kind: 'packet'; body: string; isIntact: boolean; isUnchecked: boolean };

/** Cuts a stream into frames. What lies between them is noise, or a notification such as OpenOCD's
 * keep-alive, and is dropped. */
export class FrameReader {
  private unread = '';

  *read(text: string): Generator<Frame> {
    this.unread += text;
    for (;;) {
      const start = this.unread.search(/[$+-]/);
      this.unread = start < 0 ? '' : this.unread.slice(start);
      const [first] = this.unread;
      if (first === '+' || first === '-') {
        this.unread = this.unread.slice(1);
        yield { kind: first };
        continue;
      }
      if (this.unread.length > PACKET_LIMIT) throw new FormatError('a packet is too long');
      const end = this.unread.indexOf('#');
      if (end < 0 || this.unread.length < end + 3) return;
      // A packet whose end was lost runs into the next one.
      const body = this.unread.slice(this.unread.lastIndexOf('$', end) + 1, end);
      const sum = this.unread.slice(end + 1, end + 3).toLowerCase();
      this.unread = this.unread.slice(end + 3);
      yield { kind: 'packet', body, isIntact: sum === checksum(body), isUnchecked: sum === '00' };
    }
  }
}
