// The packets of GDB's remote serial protocol (the GDB manual, appendix E.1).

import type { Duplex } from 'node:stream';
import { FormatError, LdbError, messageOf } from '../../base/errors.ts';
import { type Deferred, deferred } from '../../base/pending.ts';

const PACKET_LIMIT = 1 << 22;
const RUN_LENGTH_BIAS = 29;

const checksum = (body: string): string =>
  (Buffer.from(body, 'latin1').reduce((sum, byte) => sum + byte, 0) & 0xff)
    .toString(16)
    .padStart(2, '0');

/** Undoes run lengths, and then escapes. Text here holds one byte to a character. */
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
  return text.replace(/\}(.)/gs, (_, next: string) =>
    String.fromCharCode(next.charCodeAt(0) ^ 0x20),
  );
}

export class Packets {
  /** Whether each packet is answered with `+` or `-`, as it is until QStartNoAckMode. */
  acknowledges = true;
  /** Given what the program writes through the stub, and told when the connection ends. */
  onOutput: (bytes: Buffer) => void = () => {};
  onClosed: (why: string) => void = () => {};
  private unread = '';
  private lastSent = '';
  private reply: Deferred<string> | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private whyClosed: string | undefined;

  constructor(private readonly stream: Duplex) {
    stream.on('data', (chunk: Buffer) => {
      try {
        this.receive(chunk.toString('latin1'));
      } catch (error) {
        this.close(`the stub sent nonsense (${messageOf(error)})`);
      }
    });
    stream.on('error', () => {}); // 'close' follows, and is reported
    stream.on('close', () => this.close('the connection to the stub was lost'));
  }

  private receive(text: string): void {
    this.unread += text;
    for (;;) {
      const start = this.unread.indexOf('$');
      const beforePacket = start < 0 ? this.unread : this.unread.slice(0, start);
      if (this.acknowledges && beforePacket.includes('-'))
        this.stream.write(this.lastSent, 'latin1');
      this.unread = start < 0 ? '' : this.unread.slice(start);
      const end = this.unread.indexOf('#');
      if (this.unread.length > PACKET_LIMIT) throw new FormatError('a packet is too long');
      if (end < 0 || this.unread.length < end + 3) return;
      const body = this.unread.slice(1, end);
      const isIntact = checksum(body) === this.unread.slice(end + 1, end + 3).toLowerCase();
      this.unread = this.unread.slice(end + 3);
      if (this.acknowledges) this.stream.write(isIntact ? '+' : '-');
      else if (!isIntact) throw new FormatError('a checksum is wrong');
      if (isIntact && /^O([\da-f]{2})+$/i.test(body))
        this.onOutput(Buffer.from(body.slice(1), 'hex'));
      else if (isIntact) this.reply?.resolve(expand(body));
    }
  }

  /** A stub takes one request at a time. With `isAnswered` false, no reply is waited for. */
  ask(body: string, isAnswered = true): Promise<string> {
    const asked = this.queue.then(() => {
      if (this.whyClosed) throw new LdbError(this.whyClosed);
      this.reply = deferred();
      this.lastSent = `$${body}#${checksum(body)}`;
      this.stream.write(this.lastSent, 'latin1');
      return isAnswered ? this.reply.promise : '';
    });
    this.queue = asked.catch(() => {}); // the caller has the failure; the queue goes on
    return asked;
  }

  /** An object that comes in pieces, by qXfer; undefined if the stub has none. */
  async transfer(object: string, annex: string, pieceSize: number): Promise<Buffer | undefined> {
    let text = '';
    while (text.length < PACKET_LIMIT) {
      const reply = await this.ask(
        `qXfer:${object}:read:${annex}:${text.length.toString(16)},${pieceSize.toString(16)}`,
      );
      if (!/^[lm]/.test(reply)) return undefined;
      text += reply.slice(1);
      if (reply.startsWith('l') || reply.length === 1) break;
    }
    return Buffer.from(text, 'latin1');
  }

  interrupt(): void {
    this.stream.write('\x03');
  }

  close(why: string): void {
    if (this.whyClosed) return;
    this.whyClosed = why;
    this.stream.end(() => this.stream.destroy());
    this.reply?.promise.catch(() => {}); // nobody waits for the reply to `k`
    this.reply?.reject(new LdbError(why));
    this.onClosed(why);
  }
}
