// Requests to a GDB stub and their replies, over a line that may be noisy, late or silent.

import type { Duplex } from 'node:stream';
import { setTimeout as pause } from 'node:timers/promises';
import { FormatError, LdbError, messageOf } from '../../base/errors.ts';
import { type Deferred, deferred } from '../../base/pending.ts';
import { expand, type Frame, FrameReader, framed, PACKET_LIMIT } from './framing.ts';

/** Silence is counted in ticks, so that time in which ldb itself could not listen is left out. */
const TICK_MS = 250;
/** After this much silence a request is sent again, or the user is told. */
const OVERDUE_MS = 2000;
/** How long the replies to a request's other copies are given to come in. */
const DRAIN_MS = 500;
const RESEND_LIMIT = 20;
const SILENT = 'the stub is not answering';

/** Requests that change nothing, and so can be repeated or given up. */
const ONLY_ASKS = /^([gmpH?]|q(?!Rcmd))/;
/** Requests whose reply comes when the program stops. */
const RESUMES = /^([cCsSF]|vCont;)/;
/** Requests that may rightly take any time. */
const LENGTHY = /^(qRcmd|vFlash)/;
const STOP_REPLY = /^[STWX][\da-f]{2}/i;

/** What the user decides about waiting for a stub. */
export interface Patience {
  /** How long a reply is waited for. */
  limitMs(): number;
  /** Whether Ctrl-C has been typed during the present command. */
  isCancelled(): boolean;
}

interface Request {
  body: string;
  reply: Deferred<string>;
  isAcknowledged: boolean;
  /** The last packet that came before the acknowledgement. It is the reply if that was lost. */
  early?: string;
  resends: number;
  silentMs: number;
  /** The program that it resumed has been asked to stop. */
  isInterrupted?: boolean;
  /** Nobody waits for its reply, but no other request can be made until that has come. */
  isAbandoned?: boolean;
}

export class Packets {
  /** Whether each packet is answered with `+` or `-`, as it is until QStartNoAckMode. */
  acknowledges = true;
  patience: Patience = { limitMs: () => 10_000, isCancelled: () => false };
  /** Given what the program writes through the stub. */
  onOutput: (bytes: Buffer) => void = () => {};
  /** Given a stop reply that no request called for. */
  onUnasked: (reply: string) => void = () => {};
  /** Told when a reply is overdue, and when one that was given up has come after all. */
  onSilence: (remark: string) => void = () => {};
  onClosed: (why: string) => void = () => {};
  private readonly reader = new FrameReader();
  private readonly ticker = setInterval(() => this.tick(), TICK_MS).unref();
  private request: Request | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  /** The line has been seen to damage packets, and so may well lose them. */
  private isNoisy = false;
  private mayHearCopies = false;
  private whyClosed: string | undefined;

  constructor(private readonly stream: Duplex) {
    stream.on('data', (chunk: Buffer) => {
      if (this.request && !this.request.isInterrupted) this.request.silentMs = 0;
      try {
        for (const frame of this.reader.read(chunk.toString('latin1'))) this.receive(frame);
      } catch (error) {
        this.close(`the stub sent nonsense (${messageOf(error)})`);
      }
    });
    stream.on('error', () => {}); // 'close' follows, and is reported
    stream.on('close', () => this.close('the connection to the stub was lost'));
  }

  private receive(frame: Frame): void {
    const { request } = this;
    if (frame.kind !== 'packet') {
      if (!request || request.isAcknowledged) return;
      if (frame.kind === '+') request.isAcknowledged = true;
      else this.resendDamaged(request);
    } else if (this.acknowledges) {
      this.stream.write(frame.isIntact ? '+' : '-');
      if (frame.isIntact) this.accept(expand(frame.body));
      else this.isNoisy = true;
    } else if (frame.isIntact || frame.isUnchecked) this.accept(expand(frame.body));
    else if (request && ONLY_ASKS.test(request.body)) this.resendDamaged(request);
    else throw new FormatError('a checksum is wrong');
  }

  private resendDamaged(request: Request): void {
    this.isNoisy = true;
    if (request.resends++ < RESEND_LIMIT) this.stream.write(framed(request.body), 'latin1');
    else this.close('the line to the stub damages every packet');
  }

  private accept(packet: string): void {
    const { request } = this;
    const isStopDue = !!request && (request.body === '?' || RESUMES.test(request.body));
    if (/^O([\da-f]{2})*$/i.test(packet)) this.onOutput(Buffer.from(packet.slice(1), 'hex'));
    else if (STOP_REPLY.test(packet) && !isStopDue) this.onUnasked(packet);
    else if (request?.isAcknowledged) this.answer(request, packet);
    else if (request) request.early = packet;
  }

  private answer(request: Request, reply: string): void {
    this.request = undefined;
    if (request.isAbandoned) this.onSilence('the stub is answering again');
    request.reply.resolve(reply);
  }

  private tick(): void {
    const { request, patience } = this;
    if (!request || request.isAbandoned) return;
    const { body, isAcknowledged, isInterrupted, early } = request;
    const isResuming = RESUMES.test(body);
    if (isResuming && isAcknowledged && !isInterrupted) return;
    request.silentMs += TICK_MS;
    if (!this.isOverdue) return;
    if (!isAcknowledged && early !== undefined) {
      this.isNoisy = true;
      this.answer(request, early);
      return;
    }
    const mayRepeat = !isAcknowledged && (this.isNoisy || ONLY_ASKS.test(body));
    if (mayRepeat && request.silentMs % OVERDUE_MS === 0) {
      this.mayHearCopies = true;
      this.stream.write(framed(body), 'latin1');
    }
    if (request.silentMs === OVERDUE_MS)
      this.onSilence(
        isInterrupted
          ? 'the stub has not stopped the program; Ctrl-C gives up the connection'
          : `${SILENT}; Ctrl-C gives up waiting`,
      );
    const hasLimit = !isResuming && !LENGTHY.test(body);
    if (patience.isCancelled() || (hasLimit && request.silentMs >= patience.limitMs()))
      this.giveUp();
  }

  get isOverdue(): boolean {
    return !!this.request && this.request.silentMs >= OVERDUE_MS;
  }

  /** The connection is kept unless the request may have changed something. */
  giveUp(): void {
    const { request } = this;
    if (request && ONLY_ASKS.test(request.body)) {
      request.isAbandoned = true;
      request.reply.reject(new LdbError(SILENT));
    } else this.close(`${SILENT}, so ldb has given up the connection`);
  }

  private async exchange(body: string): Promise<string> {
    if (this.request?.isAbandoned && !this.whyClosed) throw new LdbError(SILENT);
    if (this.mayHearCopies) await pause(DRAIN_MS);
    this.mayHearCopies = false;
    if (this.whyClosed) throw new LdbError(this.whyClosed);
    const reply = deferred<string>();
    this.request = { body, reply, isAcknowledged: !this.acknowledges, resends: 0, silentMs: 0 };
    this.stream.write(framed(body), 'latin1');
    return reply.promise;
  }

  /** A stub takes one request at a time. */
  ask(body: string): Promise<string> {
    const asked = this.queue.then(() => this.exchange(body));
    this.queue = asked.catch(() => {}); // the caller has the failure; the queue goes on
    return asked;
  }

  /** Sends a last request, which has no reply. */
  async tell(body: string): Promise<void> {
    await this.queue;
    if (!this.whyClosed) this.stream.write(framed(body), 'latin1');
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

  /** How to stop a running program. It is replaced for a stub that does not listen meanwhile. */
  sendInterrupt = (): void => void this.stream.write('\x03');

  /** Asks for the reply to the request that resumed the program. */
  interrupt(): void {
    if (this.request && RESUMES.test(this.request.body)) this.request.isInterrupted = true;
    this.sendInterrupt();
  }

  close(why: string): void {
    if (this.whyClosed) return;
    this.whyClosed = why;
    clearInterval(this.ticker);
    this.stream.end(() => this.stream.destroy());
    this.request?.reply.reject(new LdbError(why));
    this.onClosed(why);
  }
}
