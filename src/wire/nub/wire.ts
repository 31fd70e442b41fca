// The wire to a nub.

import { type Machine, SET, type Trap } from '../../arch/machine.ts';
import { decodeSet, encodeSet, slotsOf } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import { Channel } from '../../base/channel.ts';
import { FormatError, LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type {
  EndEvent,
  Identity,
  Motion,
  Pass,
  Policy,
  Purpose,
  Span,
  ThreadInfo,
  WatchMethod,
  Wire,
  WireEvent,
} from '../wire.ts';
import { type Connection, type Greeting, Refusal } from './connection.ts';
import {
  ANSWER,
  droppedOutput,
  type Field,
  type Fields,
  PURPOSES,
  RELEASE,
  RESUME,
  type Request,
  TRANSFER_LIMIT,
} from './protocol.ts';
import { ConnectedServices } from './services.ts';
import { NubSystem } from './system.ts';

const CAUSES = [
  'trap',
  'step',
  'signal',
  'interrupt',
  'watch',
  'exec',
  'fork',
  'loss',
  'pause',
  'syscall',
  'syscall-return',
  'new-fork',
  'new-vfork',
] as const;
const WATCH_METHODS = ['nothing', 'registers', 'pages', 'steps'] as const;
const ENDED = 'the program has ended';
const OUTLIVED =
  "the program's children run on; what they write to its terminal from now on is not shown";

const signalSet = (signals: number[]): bigint =>
  signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);

/** Puts a refusal in the user's terms. */
const explained =
  (message: string) =>
  (error: unknown): never => {
    throw error instanceof Refusal && error.code === 'EFAULT' ? new LdbError(message) : error;
  };

function readPasses(fields: Fields): Pass[] {
  const passes: Pass[] = [];
  while (!fields.done) {
    const address = fields.word();
    const count = fields.number();
    const thread = fields.number();
    const time = fields.word();
    const values: bigint[] = [];
    for (let n = fields.number(); n > 0; n--) values.push(fields.word());
    passes.push({ address, count, thread, time: Number(time / 1000n) / 1e6, values });
  }
  return passes;
}

export function readEnd(kind: number, fields: Fields): EndEvent {
  if (kind === ANSWER.ENDED)
    return { kind: 'exit', code: fields.number(), signal: fields.number() };
  if (kind === ANSWER.DISPLACED)
    return { kind: 'lost', why: 'another debugger has taken the program over', isDisplaced: true };
  if (kind !== ANSWER.LET_GO) throw new FormatError(`an unknown notice, ${kind}`);
  const signal = fields.number();
  const pid = fields.number();
  const why = `the nub got signal ${signal} and detached; process ${pid} runs on without ldb`;
  return { kind: 'lost', why, isReleased: true };
}

/** A child that the program has made. Unless there is a `problem`, a nub of its own holds it. */
export interface Birth {
  pid: number;
  problem: Refusal | undefined;
  hasExeced: boolean;
}

export class NubWire implements Wire {
  /** To the nub that has the program's terminal, if that is an ancestor's. */
  terminal: Connection | undefined;
  /** Gives the event that stands for the loss of the link. */
  explainLoss = (why: string): EndEvent => ({ kind: 'lost', why });
  /** Asked when the program ends while others still use its terminal. If they are being debugged,
   * it gives the function that is to take on the connection. */
  findHeir: () => (() => void) | undefined = () => undefined;
  private heir: (() => void) | undefined;
  private readonly earlyBirths: Birth[] = [];
  private onBirth = (birth: Birth): void => void this.earlyBirths.push(birth);
  /** Lets the ends of its children be told before its own. */
  beforeExit: () => Promise<unknown> | undefined = () => undefined;
  /** In a tree of processes, events wait here for what came before them by other wires. */
  private backlog: Promise<unknown> | undefined;
  readonly events = new Channel<WireEvent>();
  readonly traits: Greeting;
  readonly nub: ConnectedServices;
  readonly system: NubSystem;
  private readonly sets: number[];
  /** Register sets that have been read, by thread and set, until a thread runs or changes. */
  private cachedSets = new Map<string, Promise<Buffer>>();

  constructor(
    readonly connection: Connection,
    private readonly machine: Machine,
    greeting: Greeting,
  ) {
    this.traits = greeting;
    this.sets = greeting.isLinked
      ? [SET.signalGeneral, SET.signalFloat, SET.threadPointer]
      : [SET.general, ...(machine.tracerSets ?? [SET.float, SET.extended])];
    const general = slotsOf(machine, this.layout(this.sets[0] ?? 0));
    const floats = slotsOf(machine, greeting.canPatch ? this.layout(SET.float) : '');
    this.nub = new ConnectedServices(connection, general, floats);
    this.system = new NubSystem(connection, greeting.isLinked);
    connection.listen({
      notice: (kind, fields) => this.notice(kind, fields),
      closed: (why) => {
        if (why !== ENDED) this.send(this.explainLoss(why));
        this.send(undefined);
      },
    });
  }

  /** `listener` hears of each child at once, and the parent's later events wait for it. */
  hearBirths(listener: (birth: Birth) => Promise<void>): void {
    this.onBirth = (birth) => {
      const heard = listener(birth);
      this.holdEvents(() => heard);
    };
    for (const birth of this.earlyBirths.splice(0)) this.onBirth(birth);
  }

  private holdEvents(until: () => Promise<unknown> | undefined): void {
    this.backlog = (this.backlog ?? Promise.resolve()).then(until);
  }

  /** Waits until whatever has already happened to the program has been sent as an event. */
  async catchUp(): Promise<void> {
    await this.connection.awaitOutput();
    await this.backlog;
  }

  /** Undefined ends the events. What the program wrote comes before its stop, or its end. */
  private send(event: WireEvent | undefined): void {
    const { events, terminal } = this;
    const deliver = (): undefined => void (event ? events.send(event) : events.close());
    if (event && terminal) this.holdEvents(() => terminal.awaitOutput());
    const childrenFirst = event?.kind === 'exit' ? this.beforeExit() : undefined;
    if (childrenFirst) this.holdEvents(() => childrenFirst);
    if (this.backlog) this.holdEvents(deliver);
    else deliver();
  }

  private layout(set: number): string | undefined {
    const { layouts, registers, threadLocal } = this.machine;
    return set === SET.threadPointer
      ? registers.find(({ number }) => number === threadLocal.pointer)?.name
      : layouts[set];
  }

  private notice(kind: number, fields: Fields): void {
    if (kind === ANSWER.OUTPUT) this.output(fields);
    else if (kind === ANSWER.PASSED)
      this.events.send({ kind: 'passes', passes: readPasses(fields) });
    else if (kind === ANSWER.OUTLIVED) this.outlived();
    else if (kind === ANSWER.BORN) this.born(fields);
    else if (kind === ANSWER.STOPPED) this.stopped(fields);
    else this.ended(readEnd(kind, fields));
  }

  private outlived(): void {
    this.heir = this.findHeir();
    if (this.heir) this.connection.outlastsProgram = true;
    else this.events.send({ kind: 'warning', text: OUTLIVED });
  }

  private born(fields: Fields): void {
    const pid = fields.number();
    const errno = fields.number();
    const hasExeced = CAUSES[fields.number() - 1] === 'exec';
    this.onBirth({ pid, problem: errno ? new Refusal(errno, '') : undefined, hasExeced });
  }

  private ended(event: EndEvent): void {
    this.send(event);
    if (event.kind !== 'exit' || !this.heir) {
      this.connection.close(ENDED);
      return;
    }
    this.send(undefined);
    this.heir();
  }

  private output(fields: Fields): void {
    const bytes = fields.block();
    const text = droppedOutput(fields);
    if (text) this.events.send({ kind: 'warning', text });
    this.events.send({ kind: 'output', bytes });
  }

  private stopped(fields: Fields): void {
    const serial = fields.number();
    const cause = CAUSES[fields.number() - 1];
    const thread = fields.number();
    if (!cause) throw new FormatError('a stop of an unknown cause');
    const signal = { number: fields.number(), code: fields.number(), address: fields.word() };
    const changed = fields.number() !== 0;
    const set = fields.number();
    const bytes = fields.block();
    this.cachedSets = new Map([[`${thread} ${set}`, Promise.resolve(bytes)]]);
    const registers = decodeSet(this.machine, this.layout(set), bytes);
    const stack = { address: fields.word(), bytes: fields.block() };
    const before = fields.done
      ? undefined
      : decodeSet(this.machine, this.layout(set), fields.block());
    const subject = Number(signal.address);
    const event = { serial, cause, subject, thread, signal, changed, registers, before, stack };
    this.send({ kind: 'stop', ...event });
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
    while (!reply.done)
      threads.push({ number: reply.number(), systemId: reply.number(), name: reply.text() });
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

  private readSet(thread: number, set: number): Promise<Buffer> {
    const bytes =
      this.cachedSets.get(`${thread} ${set}`) ??
      this.connection.request('GET_REGISTERS', thread, set).then((reply) => reply.block());
    this.cachedSets.set(`${thread} ${set}`, bytes);
    return bytes;
  }

  private setOf(number: number): number | undefined {
    return this.sets.find((set) => slotsOf(this.machine, this.layout(set)).has(number));
  }

  async readRegisters(thread: number, number: number): Promise<RegisterValues> {
    const set = this.setOf(number);
    return set
      ? decodeSet(this.machine, this.layout(set), await this.readSet(thread, set))
      : new Map();
  }

  async writeRegisters(thread: number, values: RegisterValues): Promise<void> {
    const update = async (set: number): Promise<void> => {
      const bytes = Buffer.from(await this.readSet(thread, set));
      encodeSet(this.machine, this.layout(set), bytes, values);
      // The extended set holds the float one too, so a change to either outdates both.
      const outdated = set === SET.general ? [set] : [...this.sets.slice(1), set];
      for (const each of outdated) this.cachedSets.delete(`${thread} ${each}`);
      await this.order('SET_REGISTERS', thread, set, bytes);
    };
    const sets = new Set([...values.keys()].flatMap((number) => this.setOf(number) ?? []));
    await Promise.all([...sets].map(update));
  }

  plant(address: bigint, purpose: Purpose, trap?: Trap): Promise<void> {
    const notice = this.traits.knowsNotices ? 'notice' : 'debugger';
    const known = purpose === 'hardware' ? 'user' : purpose === 'notice' ? notice : purpose;
    const code = trap?.code ?? this.machine.trap;
    const planted = this.order('PLANT', address, PURPOSES.indexOf(known), code);
    return planted.catch(explained(`there is no code at ${hex(address)}`));
  }

  unplant(address: bigint): Promise<void> {
    return this.order('UNPLANT', address);
  }

  async watch(spans: Span[]): Promise<WatchMethod> {
    if (this.traits.isLinked)
      throw new LdbError(
        'the linked nub cannot watch memory; run the program under ldb, or attach to it',
      );
    const read = spans.filter(({ withReads }) => withReads);
    if (read.length > 0 && !this.traits.canCatch)
      throw new LdbError('this nub is too old to watch reads; detach, and attach again');
    const ordered = [...read, ...spans.filter(({ withReads }) => !withReads)];
    const fields = ordered.flatMap(({ address, length }) => [address, length]);
    const asked =
      read.length > 0
        ? this.connection.request('WATCH_READS', read.length, ...fields)
        : this.connection.request('WATCH', ...fields);
    const reply = await asked.catch(explained('the memory to watch cannot be read'));
    return WATCH_METHODS[reply.number()] ?? 'nothing';
  }

  private followFields(addresses: bigint[], traps: Motion['traps']): Field[] {
    const { trap } = this.machine;
    if (!traps?.size) return [trap, ...addresses];
    const withTraps = addresses.flatMap((each) => [each, traps.get(each)?.code ?? trap]);
    return [new Uint8Array(), ...withTraps];
  }

  async resume({ thread, holdsOthers, step, follows = new Map(), traps }: Motion): Promise<void> {
    const flags = (step ? RESUME.STEP : 0) | (holdsOthers ? RESUME.HOLD_OTHERS : 0);
    this.cachedSets = new Map();
    await Promise.all([
      ...[...follows].map(([each, addresses]) =>
        this.order('FOLLOW', each, ...this.followFields(addresses, traps)),
      ),
      this.order('RESUME', thread, flags, step?.low ?? 0, step?.high ?? 0, step?.limit ?? 0),
    ]);
  }

  wake(): Promise<void> {
    return this.order('WAKE');
  }

  interrupt(): Promise<void> {
    return this.order('INTERRUPT');
  }

  async save(thread: number, defersSignals: boolean): Promise<number> {
    this.cachedSets = new Map();
    return (await this.connection.request('SAVE', thread, defersSignals)).number();
  }

  restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void> {
    this.cachedSets = new Map();
    return this.order('RESTORE', context, ['returned', 'unwound', 'forget'].indexOf(how));
  }

  signal(thread: number, signal: number): Promise<void> {
    return this.order('SIGNAL', thread, signal);
  }

  setPolicy(policy: Policy): Promise<void> {
    const { quiet, discarded, followChild, stopping = [], avoidsDebugRegisters = false } = policy;
    const sets = [signalSet(quiet), signalSet(discarded)];
    const keepsChildren = !!policy.keepsChildren && this.traits.canKeepChildren;
    const later = [signalSet(stopping), avoidsDebugRegisters, keepsChildren, policy.family ?? 0];
    return this.order('POLICY', ...sets, followChild, ...later);
  }

  async input(bytes: Uint8Array): Promise<void> {
    await (this.terminal ?? this.connection).request('INPUT', bytes);
  }

  async resize(rows: number, columns: number): Promise<void> {
    await (this.terminal ?? this.connection).request('RESIZE', rows, columns);
  }

  async release(how: 'kill' | 'detach' | 'wait'): Promise<void> {
    if (how === 'wait') return this.connection.finish(ENDED);
    await this.order('RELEASE', how === 'kill' ? RELEASE.KILL : RELEASE.DETACH);
    this.connection.close(ENDED);
  }
}
