// A connection to a nub: requests go out without waiting for each other, and replies come in order.

import type { Duplex } from 'node:stream';
import { getSystemErrorName } from 'node:util';
import { FormatError, LdbError, messageOf, systemCause } from '../../base/errors.ts';
import { type Deferred, deferred } from '../../base/pending.ts';
import { TOKEN_REFUSED } from '../transport/tokens.ts';
import type { Traits } from '../wire.ts';
import {
  ABILITY,
  ANSWER,
  encodeFrame,
  type Field,
  Fields,
  FRAME_LIMIT,
  PROTOCOL_VERSION,
  RELEASE,
  type Request,
} from './protocol.ts';

/** The nub's answer that it could not do what was asked. */
export class Refusal extends LdbError {
  readonly code: string;

  constructor(
    errno: number,
    /** What the nub was doing, if it said. */
    readonly step: string,
  ) {
    const code = errno > 0 && errno < 4096 ? getSystemErrorName(-errno) : `error ${errno}`;
    super(step ? `${step}: ${systemCause(code)}` : systemCause(code));
    this.code = code;
  }
}

export interface Listener {
  notice(kind: number, fields: Fields): void;
  closed(why: string): void;
}

export interface Greeting extends Traits {
  pid: number;
  /** Whether another debugger was connected when this one said HELLO. */
  isHeld: boolean;
  /** Whether it has the purpose `notice` for traps. */
  knowsNotices: boolean;
  /** Whether it can give each child of its program to a nub of its own. */
  canKeepChildren: boolean;
  path: string;
  auxiliaryVector: Uint8Array;
  role: 'launcher' | 'rank' | 'child' | undefined;
  /** The same for all the programs that one debugger held together, or 0. */
  family: number;
  /** Of a rank, as far as its launcher has said: its number, and how many there are. */
  rank: number | undefined;
  size: number | undefined;
  /** Of a child: the id of the session whose nub has its terminal. */
  root: number | undefined;
}

const ROLES = [
  ['launcher', ABILITY.IS_LAUNCHER],
  ['rank', ABILITY.IS_RANK],
  ['child', ABILITY.IS_CHILD],
] as const;

/** The last fields of a greeting, which a released nub does not send. */
function readKinship(reply: Fields): Pick<Greeting, 'family' | 'rank' | 'size' | 'root'> {
  const next = (otherwise: number): number => (reply.done ? otherwise : reply.number());
  const [family, rank, size, root] = [next(0), next(-1), next(0), next(0)];
  return {
    family,
    rank: rank < 0 ? undefined : rank,
    size: size || undefined,
    root: root || undefined,
  };
}

const STATES = ['none', 'stopped', 'running', 'ended'] as const;

export class Connection {
  /** The nub is not released when its program ends, since others still write to its terminal. */
  outlastsProgram = false;
  private unread: Buffer = Buffer.alloc(0);
  private readonly waiting: Deferred<Fields>[] = [];
  private readonly unsent: Buffer[] = [];
  private whyClosed: string | undefined;
  /** Notices that came before `listen` was called, to be replayed then. */
  private readonly early: ((listener: Listener) => void)[] = [];
  private listener: Listener | undefined;

  constructor(private readonly stream: Duplex) {
    stream.on('data', (chunk: Buffer) => {
      try {
        this.receive(chunk);
      } catch (error) {
        this.close(`the nub sent nonsense (${messageOf(error)})`);
      }
    });
    stream.on('error', () => {}); // a write to a nub that has gone; what it sent is still read
    stream.on('close', () => this.close('the connection to the nub was lost'));
  }

  get isClosed(): boolean {
    return this.whyClosed !== undefined;
  }

  listen(listener: Listener): void {
    const { whyClosed } = this;
    this.listener = listener;
    try {
      for (const tell of this.early.splice(0)) tell(listener);
    } catch (error) {
      this.close(`the nub sent nonsense (${messageOf(error)})`);
    }
    if (whyClosed) listener.closed(whyClosed);
  }

  private tell(tell: (listener: Listener) => void): void {
    if (this.listener) tell(this.listener);
    else this.early.push(tell);
  }

  async greet(token = '', onlyLooks = false): Promise<Greeting> {
    const reply = await this.request('HELLO', PROTOCOL_VERSION, onlyLooks, token).catch(
      (error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
        throw new LdbError(
          error.step === 'token'
            ? TOKEN_REFUSED
            : `the nub does not speak version ${PROTOCOL_VERSION} of the protocol`,
        );
      },
    );
    reply.number(); // the version, which the nub has checked
    const abilities = reply.number();
    const state = reply.number();
    const pid = reply.number();
    const isHeld = reply.number() !== 0;
    const traits = {
      canStep: !!(abilities & ABILITY.CAN_STEP),
      isLinked: !!(abilities & ABILITY.IS_LINKED),
      wasStarted: !!(abilities & ABILITY.WAS_STARTED),
      canCatch: !!(abilities & ABILITY.CAN_CATCH),
      canPatch: !!(abilities & ABILITY.CAN_PATCH),
      canKeepChildren: !!(abilities & ABILITY.CAN_KEEP_CHILDREN),
      role: ROLES.find(([, bit]) => abilities & bit)?.[0],
      knowsNotices: !!(abilities & ABILITY.KNOWS_NOTICES),
    };
    return {
      ...traits,
      state: STATES[state] ?? 'none',
      pid,
      isHeld,
      path: reply.text(),
      auxiliaryVector: reply.block(),
      ...readKinship(reply),
    };
  }

  /** Closes once all that has been asked has gone out. */
  async finish(why: string): Promise<void> {
    await new Promise((resolve) => {
      setTimeout(resolve, 1000).unref();
      this.flush();
      this.stream.write('', resolve);
    });
    this.close(why);
  }

  request(request: Request, ...fields: Field[]): Promise<Fields> {
    if (this.whyClosed) return Promise.reject(new LdbError(this.whyClosed));
    const frame = encodeFrame(request, fields);
    if (frame.length > FRAME_LIMIT) return Promise.reject(new LdbError('the request is too long'));
    const reply = deferred<Fields>();
    this.waiting.push(reply);
    this.unsent.push(frame);
    if (this.unsent.length === 1) process.nextTick(() => this.flush());
    return reply.promise;
  }

  /** Sends waiting requests now. They otherwise go together at the end of the tick. */
  flush(): void {
    if (this.unsent.length > 0 && !this.whyClosed) this.stream.write(Buffer.concat(this.unsent));
    this.unsent.length = 0;
  }

  /** Waits for all that has been written to the nub's terminal to be heard. */
  async awaitOutput(): Promise<void> {
    await this.request('INPUT', '').catch(() => {}); // its own listener hears if it has gone
    await new Promise(setImmediate);
  }

  /** Ends the nub, whose program may have ended already, as may the nub itself. */
  async dismiss(how: keyof typeof RELEASE): Promise<void> {
    await this.request('RELEASE', RELEASE[how]).catch(() => {});
    this.close('the nub has been released');
  }

  private notice(kind: number, fields: Fields): void {
    // The nub keeps an exit status until some debugger acknowledges it.
    if (kind === ANSWER.ENDED && !this.outlastsProgram) {
      this.request('RELEASE', RELEASE.DETACH).catch(() => {}); // the nub may have gone already
      this.flush();
    }
    this.tell((listener) => listener.notice(kind, fields));
  }

  private receive(chunk: Buffer): void {
    const data = this.unread.length > 0 ? Buffer.concat([this.unread, chunk]) : chunk;
    let at = 0;
    while (data.length - at >= 4) {
      const length = data.readUInt32LE(at);
      if (length === 0 || length > FRAME_LIMIT) throw new FormatError(`a frame of ${length} bytes`);
      if (data.length - at < 4 + length) break;
      const kind = data[at + 4] ?? 0;
      const fields = new Fields(data, at + 5, at + 4 + length);
      at += 4 + length;
      if (kind === ANSWER.DONE) this.waiting.shift()?.resolve(fields);
      else if (kind !== ANSWER.FAILED) this.notice(kind, fields);
      else {
        const refusal = new Refusal(fields.number(), fields.text());
        this.waiting.shift()?.reject(refusal);
      }
    }
    this.unread = data.subarray(at);
  }

  close(why: string): void {
    if (this.whyClosed) return;
    this.whyClosed = why;
    this.stream.destroy();
    for (const reply of this.waiting.splice(0)) reply.reject(new LdbError(why));
    this.listener?.closed(why);
  }
}
