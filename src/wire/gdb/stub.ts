// A GDB stub that is stopped: what it offers, and its memory and threads.

import type { Machine } from '../../arch/machine.ts';
import { hex, hexDigits } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Identity, LoadedLibrary, ThreadInfo } from '../wire.ts';
import { describeRegisters, elements } from './description.ts';
import { escaped, isHex } from './framing.ts';
import { type MapRegion, readOnlyRegions } from './memory-map.ts';
import type { Packets } from './packets.ts';
import { RegisterPackets } from './register-packets.ts';

const PAGE = 4096n;
const THREAD_LIMIT = 100_000;
const OFFER =
  'multiprocess+;swbreak+;hwbreak+;fork-events+;vfork-events+;exec-events+;vContSupported+;' +
  'no-resumed+;xmlRegisters=i386';
/** What a packet needs besides its data: a name, an address, a length and the framing. */
const OVERHEAD = 40;

/** A thread's id is `TID`, or `pPID.TID`. */
export const processOf = (id: string): string | undefined => /^p([\da-f]+)/i.exec(id)?.[1];

const plainId = (id: string): string => id.toLowerCase().replace(/(^p?|\.)0+(?=[\da-f])/g, '$1');

export class Stub {
  readonly registers = new RegisterPackets(this);
  private features = new Map<string, string>();
  packetSize = 400;
  /** The actions of vCont that it takes. */
  actions = '';
  isQemu = false;
  /** Its flash and ROM, if it has a memory map. */
  regions: MapRegion[] = [];
  /** The thread of the last stop. */
  lastThread = 1;
  /** The program's file, once it has called exec. */
  path = '';
  /** The stub's names for threads, in the order of our numbers. */
  private readonly ids: string[] = [];
  private selected: string | undefined;

  constructor(
    readonly packets: Packets,
    readonly machine: Machine,
  ) {}

  async open(): Promise<void> {
    const { packets } = this;
    const offer = await packets.ask(`qSupported:${OFFER}`);
    this.features = new Map(
      offer
        .split(';')
        .map((each) => [each.replace(/[+-]$|=.*/, ''), each.replace(/^[^=+]*=?/, '')]),
    );
    this.packetSize = Number.parseInt(this.features.get('PacketSize') ?? '', 16) || this.packetSize;
    this.actions = await packets.ask('vCont?');
    // Without acknowledgements, gdbserver 13 has been seen to run on at a plain `s`.
    const mayStopAcks = this.has('QStartNoAckMode') && this.actions.includes(';s');
    if (mayStopAcks && (await packets.ask('QStartNoAckMode')) === 'OK')
      packets.acknowledges = false;
    this.isQemu = (await packets.ask('qqemu.sstepbits')).startsWith('ENABLE');
  }

  /** Some stubs describe their target only after they have been asked why it stopped. */
  async learnTarget(): Promise<void> {
    const fetch = async (name: string) => (await this.object('features', name))?.toString();
    this.registers.describeAs(await describeRegisters(this.machine, fetch));
    this.regions = readOnlyRegions((await this.object('memory-map'))?.toString() ?? '');
  }

  has(feature: string): boolean {
    return !!this.features.get(feature);
  }

  /** Whether its target is a Linux process, real or emulated, and not a board. */
  get hasProcess(): boolean {
    return this.has('qXfer:auxv:read');
  }

  /** Whether it holds a process by ptrace, as gdbserver does, and so can run any of its threads. */
  get isTracer(): boolean {
    return this.has('QThreadEvents');
  }

  /** How many bytes fit in a packet, though each may take two characters. */
  get pieceSize(): number {
    return Math.max(8, Math.min(1 << 16, (this.packetSize - OVERHEAD) >> 1)) & ~7;
  }

  private async object(name: string, annex = ''): Promise<Buffer | undefined> {
    return this.has(`qXfer:${name}:read`)
      ? this.packets.transfer(name, annex, this.pieceSize)
      : undefined;
  }

  /** A child that ldb stays with has the number of the thread that forked. */
  renameThread(number: number, id: string): void {
    this.ids[number - 1] = plainId(id);
    this.lastThread = number;
  }

  threadNumber(id: string): number {
    const plain = plainId(id);
    if (!this.ids.includes(plain)) this.ids.push(plain);
    return this.ids.indexOf(plain) + 1;
  }

  /** Undefined for a stub that knows nothing of threads. */
  threadId(number: number): string | undefined {
    return this.ids[number - 1];
  }

  /** Drops what is cached, when the program may have changed. */
  forget(): void {
    this.registers.forget();
    this.selected = undefined;
  }

  /** Chooses the thread whose registers, and the process whose memory, later requests mean. */
  async select(id: string | undefined): Promise<void> {
    if (id === undefined || id === this.selected) return;
    this.selected = undefined;
    if ((await this.packets.ask(`Hg${id}`)).startsWith('E') && this.ids.length > 1)
      throw new LdbError('that thread has ended');
    this.selected = id;
  }

  async askOf(thread: number, request: string): Promise<string> {
    await this.select(this.threadId(thread));
    return this.packets.ask(request);
  }

  async signalInfo(thread: number): Promise<Buffer | undefined> {
    await this.select(this.threadId(thread));
    return this.object('siginfo');
  }

  /** If the stub cannot, the signal is delivered all the same, as if the stub had sent it. */
  async setSignalInfo(thread: number, info: Buffer): Promise<void> {
    if (!this.has('qXfer:siginfo:write')) return;
    for (let done = 0; done < info.length; done += this.pieceSize) {
      const part = escaped(info.subarray(done, done + this.pieceSize));
      await this.askOf(thread, `qXfer:siginfo:write::${done.toString(16)}:${part}`);
    }
  }

  async threads(): Promise<ThreadInfo[]> {
    const ids: string[] = [];
    for (
      let reply = await this.packets.ask('qfThreadInfo');
      reply.startsWith('m') && ids.length < THREAD_LIMIT;
      reply = await this.packets.ask('qsThreadInfo')
    ) {
      ids.push(...reply.slice(1).split(','));
    }
    // A tracer also lists a child that has not yet been let go.
    const own = this.isTracer ? processOf(this.threadId(this.lastThread) ?? '') : undefined;
    const numbers = ids
      .filter((id) => own === undefined || processOf(id) === own)
      .map((id) => this.threadNumber(id));
    return (numbers.length > 0 ? numbers : [this.lastThread])
      .sort((a, b) => a - b)
      .map((number) => ({ number, systemId: this.systemId(number), name: '' }));
  }

  private systemId(thread: number): number {
    return Number.parseInt(this.threadId(thread)?.replace(/.*\./, '') ?? '', 16) || 0;
  }

  async monitor(command: string): Promise<string> {
    const { packets } = this;
    const request = `qRcmd,${hexDigits(Buffer.from(command))}`;
    if (!this.fits(request)) throw new LdbError('that command is too long for the stub');
    const usual = packets.onOutput;
    const said: Buffer[] = [];
    packets.onOutput = (bytes) => said.push(bytes);
    const reply = await packets.ask(request).finally(() => {
      packets.onOutput = usual;
      this.forget();
    });
    const text = Buffer.concat([...said, Buffer.from(isHex(reply) ? reply : '', 'hex')]).toString();
    if (/^E(..$|\.)/.test(reply) || (reply === '' && !text))
      throw new LdbError(`the stub refuses that command${text && `: ${text.trim()}`}`);
    return text;
  }

  fits(request: string): boolean {
    return request.length + '$#00'.length <= this.packetSize;
  }

  async identity(): Promise<Identity> {
    const auxiliaryVector = (await this.object('auxv')) ?? new Uint8Array();
    const offset = auxiliaryVector.length
      ? undefined
      : /^Text(?:Seg)?=([\da-f]+)/i.exec(await this.packets.ask('qOffsets'))?.[1];
    // QEMU numbers its process 1, whatever the system calls it.
    const process = this.isQemu ? undefined : processOf(this.threadId(this.lastThread) ?? '');
    const pid = process ? Number.parseInt(process, 16) : this.systemId(1);
    const { path } = this;
    return { pid, path, auxiliaryVector, ...(offset && { bias: BigInt(`0x${offset}`) }) };
  }

  async libraries(): Promise<LoadedLibrary[] | undefined> {
    const xml = (await this.object('libraries-svr4'))?.toString();
    const word = (text = ''): bigint => (/^0x[\da-f]+$/i.test(text) ? BigInt(text) : 0n);
    const main = /main-lm="(\w+)"/.exec(xml ?? '')?.[1];
    return xml && main
      ? elements(xml, 'library').map(({ name = '', lm, l_addr: bias }) => ({
          path: name,
          bias: word(bias),
          map: word(lm),
        }))
      : undefined;
  }

  /** No request crosses a page, since a stub may refuse all of one that it can only partly
   * serve. */
  async read(address: bigint, length: number): Promise<Uint8Array> {
    const parts: Buffer[] = [];
    for (let done = 0; done < length; ) {
      const at = address + BigInt(done);
      const size = Math.min(length - done, this.pieceSize, Number(PAGE - (at % PAGE)));
      const reply = await this.packets.ask(`m${at.toString(16)},${size.toString(16)}`);
      if (!isHex(reply)) break;
      parts.push(Buffer.from(reply, 'hex'));
      done += reply.length / 2;
    }
    return Buffer.concat(parts).subarray(0, length);
  }

  /** The flash or ROM that some bytes lie in, wholly or in part. */
  regionOf(address: bigint, length = 1): MapRegion | undefined {
    return this.regions.find(({ start, end }) => address < end && start < address + BigInt(length));
  }

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    // A probe would report success, and the memory would stay as it was.
    const type = this.regionOf(address, bytes.length)?.type;
    if (type) {
      const kind = type === 'rom' ? 'ROM' : 'flash; only load writes that';
      throw new LdbError(`cannot write memory at ${hex(address)}, which is ${kind}`);
    }
    this.registers.forget(); // some registers may live in memory
    for (let done = 0; done < bytes.length; done += this.pieceSize) {
      const part = bytes.subarray(done, done + this.pieceSize);
      const reply = await this.packets.ask(
        `M${(address + BigInt(done)).toString(16)},${part.length.toString(16)}:${hexDigits(part)}`,
      );
      if (reply !== 'OK') throw new LdbError(`cannot write memory at ${hex(address)}`);
    }
  }

  /** Inserts (`Z`) or removes (`z`) a breakpoint or a watchpoint, and gives the reply. */
  point(request: string, address: bigint, size: number): Promise<string> {
    return this.packets.ask(`${request},${address.toString(16)},${size.toString(16)}`);
  }
}
