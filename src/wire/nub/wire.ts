// The wire to a nub.

import type { Duplex } from 'node:stream';
import { GENERAL_SET, type Machine } from '../../arch/machine.ts';
import { registerNumbered } from '../../arch/machines.ts';
import { hex } from '../../base/bytes.ts';
import { Channel } from '../../base/channel.ts';
import { FormatError, LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import { decodeSet } from '../register-sets.ts';
import type {
  Identity,
  Motion,
  Policy,
  Span,
  ThreadInfo,
  WatchMethod,
  Wire,
  WireEvent,
} from '../wire.ts';
import { Connection, Refusal } from './connection.ts';
import {
  ANSWER,
  type Field,
  type Fields,
  RESUME,
  type Request,
  TRANSFER_LIMIT,
} from './protocol.ts';

const CAUSES = ['trap', 'step', 'signal', 'interrupt', 'watch', 'exec', 'fork', 'loss'] as const;
const WATCH_METHODS = ['nothing', 'registers', 'pages', 'steps'] as const;
const ENDED = 'the program has ended';

const signalSet = (signals: number[]): bigint =>
  signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);

/** Puts a refusal in the user's terms. */
const explained =
  (message: string) =>
  (error: unknown): never => {
    throw error instanceof Refusal && error.code === 'EFAULT' ? new LdbError(message) : error;
  };

export class NubWire implements Wire {
  readonly events = new Channel<WireEvent>();
  readonly connection: Connection;

  constructor(
    stream: Duplex,
    private readonly machine: Machine,
  ) {
    this.connection = new Connection(stream, {
      notice: (kind, fields) => this.notice(kind, fields),
      closed: (why) => {
        if (why !== ENDED) this.events.send({ kind: 'lost', why });
        this.events.close();
      },
    });
  }

  private notice(kind: number, fields: Fields): void {
    if (kind === ANSWER.OUTPUT) {
      this.events.send({ kind: 'output', bytes: fields.block() });
    } else if (kind === ANSWER.ENDED) {
      this.events.send({ kind: 'exit', code: fields.number(), signal: fields.number() });
      this.connection.close(ENDED);
    } else {
      const cause = CAUSES[fields.number() - 1];
      if (kind !== ANSWER.STOPPED || !cause) throw new FormatError(`an unknown notice, ${kind}`);
      this.events.send({
        kind: 'stop',
        cause,
        thread: fields.number(),
        signal: { number: fields.number(), code: fields.number(), address: fields.word() },
        changed: fields.number() !== 0,
        registers: decodeSet(this.machine, GENERAL_SET, fields.block()),
      });
    }
  }

  private async order(request: Request, ...fields: Field[]): Promise<void> {
    await this.connection.request(request, ...fields);
  }

  async describe(): Promise<Identity> {
    const reply = await this.connection.request('DESCRIBE');
    return { pid: reply.number(), path: reply.text(), auxiliaryVector: reply.block() };
  }

  async threads(): Promise<ThreadInfo[]> {
    const reply = await this.connection.request('THREADS');
    const threads: ThreadInfo[] = [];
    while (!reply.done) {
      threads.push({ number: reply.number(), systemId: reply.number(), name: reply.text() });
    }
    return threads;
  }

  async read(address: bigint, length: number): Promise<Uint8Array> {
    const reply = await this.connection.request('FETCH', address, Math.min(length, TRANSFER_LIMIT));
    return reply.block();
  }

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; done += TRANSFER_LIMIT) {
      const part = bytes.subarray(done, done + TRANSFER_LIMIT);
      const stored = this.order('STORE', address + BigInt(done), part);
      await stored.catch(explained(`cannot write memory at ${hex(address)}`));
    }
  }

  private async readSet(thread: number, set: number): Promise<Buffer> {
    return (await this.connection.request('GET_REGISTERS', thread, set)).block();
  }

  async readRegisters(thread: number, number: number): Promise<RegisterValues> {
    const set = registerNumbered(this.machine, number)?.set;
    return set ? decodeSet(this.machine, set, await this.readSet(thread, set)) : new Map();
  }

  async writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    const changed = this.machine.registers.filter(({ number }) => values.has(number));
    const update = async (set: number): Promise<void> => {
      const bytes = await this.readSet(thread, set);
      for (const register of changed.filter((each) => each.set === set)) {
        bytes.set(values.get(register.number) ?? [], register.offset);
      }
      await this.order('SET_REGISTERS', thread, set, bytes);
    };
    await Promise.all([...new Set(changed.map(({ set }) => set))].map(update));
  }

  plant(address: bigint, temporary: boolean): Promise<void> {
    const planted = this.order('PLANT', address, temporary, this.machine.trap);
    return planted.catch(explained(`there is no code at ${hex(address)}`));
  }

  unplant(address: bigint): Promise<void> {
    return this.order('UNPLANT', address);
  }

  async watch(spans: Span[]): Promise<WatchMethod> {
    const fields = spans.flatMap(({ address, length }) => [address, length]);
    const asked = this.connection.request('WATCH', ...fields);
    const reply = await asked.catch(explained('the memory to watch cannot be read'));
    return WATCH_METHODS[reply.number()] ?? 'nothing';
  }

  resume({ thread, alone, step }: Motion): Promise<void> {
    const flags = (step ? RESUME.STEP : 0) | (alone ? RESUME.ALONE : 0);
    return this.order('RESUME', thread, flags, step?.low ?? 0, step?.high ?? 0, step?.limit ?? 0);
  }

  wake(): Promise<void> {
    return this.order('WAKE');
  }

  interrupt(): Promise<void> {
    return this.order('INTERRUPT');
  }

  async save(thread: number): Promise<number> {
    return (await this.connection.request('SAVE', thread)).number();
  }

  restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void> {
    return this.order('RESTORE', context, ['returned', 'unwound', 'forget'].indexOf(how));
  }

  signal(thread: number, signal: number): Promise<void> {
    return this.order('SIGNAL', thread, signal);
  }

  setPolicy({ quiet, discarded, followChild }: Policy): Promise<void> {
    return this.order('POLICY', signalSet(quiet), signalSet(discarded), followChild);
  }

  input(bytes: Uint8Array): Promise<void> {
    return this.order('INPUT', bytes);
  }

  resize(rows: number, columns: number): Promise<void> {
    return this.order('RESIZE', rows, columns);
  }

  async release(how: 'kill' | 'detach'): Promise<void> {
    await this.order('RELEASE', how === 'kill' ? 0 : 1);
    this.connection.close(ENDED);
  }
}
