// Splitting the editor's bytes into messages. The library's own reader has no limit on size, and
// never finds its place again after a bad header.

export const MESSAGE_LIMIT = 8 << 20;
const HEADER_LIMIT = 1024;

/** JSON cannot hold a bare line end within a string, so no message's text can pass for this. */
const HEADER = /Content-Length: *(\d+) *\r\n(?:[\w-]+:[^\r\n]*\r\n)*\r\n/i;
/** What may come before that: blank lines, and other fields. */
const PREAMBLE = /^\s*(?:[\w-]+:[^\r\n]*\r\n)*$/;

export interface Receiver {
  message(message: unknown): void;
  /** `start` is the beginning of the text, as far as it has come. */
  malformed(problem: string, start: string): void;
}

export class MessageReader {
  private pieces: Buffer[] = [];
  private size = 0;
  /** Of the body that is awaited; undefined while a header is sought. */
  private length: number | undefined;
  /** A problem has been reported, and all up to the next header is part of it. */
  private isLost = false;

  constructor(private readonly receiver: Receiver) {}

  take(bytes: Buffer): void {
    this.pieces.push(bytes);
    this.size += bytes.length;
    if (this.size < (this.length ?? 0)) return;
    let rest: Buffer = Buffer.concat(this.pieces);
    for (;;) {
      const { length } = this;
      if (length === undefined) {
        const before = rest.length;
        rest = this.afterHeader(rest);
        if (rest.length === before) break;
      } else if (rest.length >= length) rest = this.afterBody(rest, length);
      else break;
    }
    this.pieces = [rest];
    this.size = rest.length;
  }

  private lose(problem: string, bytes: Buffer): void {
    if (!this.isLost) this.receiver.malformed(problem, bytes.toString('utf8', 0, HEADER_LIMIT));
    this.isLost = true;
  }

  private afterHeader(bytes: Buffer): Buffer {
    const text = bytes.toString('latin1');
    const header = HEADER.exec(text);
    const before = text.slice(0, header?.index);
    const isJunk =
      before.length > HEADER_LIMIT || (header ? !PREAMBLE.test(before) : /\S\r?\n\r?\n/.test(text));
    if (isJunk) this.lose('a message must begin with Content-Length and a number', bytes);
    if (!header) return bytes.subarray(-HEADER_LIMIT);
    const rest = bytes.subarray(header.index + header[0].length);
    const length = Number(header[1]);
    this.isLost = false;
    if (length <= MESSAGE_LIMIT) this.length = length;
    else this.lose(`a message may have at most ${MESSAGE_LIMIT} bytes`, rest);
    return rest;
  }

  private afterBody(bytes: Buffer, length: number): Buffer {
    this.length = undefined;
    let message: unknown;
    try {
      message = JSON.parse(bytes.toString('utf8', 0, length));
    } catch {
      // If it was the length that was wrong, the next header may lie within these bytes.
      this.lose('the message is not JSON', bytes.subarray(0, length));
      return bytes;
    }
    this.receiver.message(message);
    return bytes.subarray(length);
  }
}
