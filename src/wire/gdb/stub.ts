// A GDB stub that is stopped: its memory, registers and threads.

import type { Machine } from '../../arch/machine.ts';
import { hex, hexDigits } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Identity, LoadedLibrary, ThreadInfo } from '../wire.ts';
import { describeRegisters, elements } from './description.ts';
import { isHex } from './framing.ts';
import type { Packets } from './packets.ts';
import { RegisterPackets } from './register-packets.ts';

const PAGE = 4096n;
const THREAD_LIMIT = 100_000;

export class Stub {
  private features = new Map<string, string>();
  private pieceSize = 200;
  readonly registers = new RegisterPackets(this);
  /** The actions of vCont that it takes. */
  actions = '';
  isQemu = false;
  /** The stub's names for threads, in the order of our numbers. */
  private readonly ids: string[] = [];
  private selected: string | undefined;

  constructor(
    readonly packets: Packets,
    readonly machine: Machine,
  ) {}

  async open(): Promise<void> {
    const { packets } = this;
    const offer = await packets.ask(
      'qSupported:swbreak+;hwbreak+;vContSupported+;xmlRegisters=i386',
    );
    this.features = new Map(
      offer
        .split(';')
        .map((each) => [each.replace(/[+-]$|=.*/, ''), each.replace(/^[^=+]*=?/, '')]),
    );
    const packetSize = Number.parseInt(this.features.get('PacketSize') ?? '', 16) || 400;
    this.pieceSize = Math.max(16, Math.min(1 << 16, (packetSize - 40) >> 1));
    if (this.has('QStartNoAckMode') && (await packets.ask('QStartNoAckMode')) === 'OK')
      packets.acknowledges = false;
    this.actions = await packets.ask('vCont?');
    this.isQemu = (await packets.ask('qqemu.sstepbits')).startsWith('ENABLE');
  }

  /** Some stubs describe their registers only after they have been asked why they stopped. */
  async learnRegisters(): Promise<void> {
    const fetch = async (name: string) => (await this.object('features', name))?.toString();
    this.registers.describeAs(await describeRegisters(this.machine, fetch));
  }

  has(feature: string): boolean {
    return !!this.features.get(feature);
  }

  private async object(name: string, annex = ''): Promise<Buffer | undefined> {
    return this.has(`qXfer:${name}:read`)
      ? this.packets.transfer(name, annex, this.pieceSize)
      : undefined;
  }

  threadNumber(id: string): number {
    const plain = id.replace(/^0+(?=.)/, '');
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

  private select(thread: number): void {
    const id = this.threadId(thread);
    // A failure is a closed connection, which the request that follows reports.
    if (id !== undefined && id !== this.selected) this.packets.ask(`Hg${id}`).catch(() => {});
    this.selected = id;
  }

  /** The two requests are queued together, so that no other thread's can come between. */
  askOf(thread: number, request: string): Promise<string> {
    this.select(thread);
    return this.packets.ask(request);
  }

  signalInfo(thread: number): Promise<Buffer | undefined> {
    this.select(thread);
    return this.object('siginfo');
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
    const all = ids.map((id) => ({
      number: this.threadNumber(id),
      systemId: Number.parseInt(id.replace(/.*\./, ''), 16),
      name: '',
    }));
    return all.length > 0
      ? all.sort((a, b) => a.number - b.number)
      : [{ number: 1, systemId: 0, name: '' }];
  }

  async monitor(command: string): Promise<string> {
    const { packets } = this;
    const usual = packets.onOutput;
    const said: Buffer[] = [];
    packets.onOutput = (bytes) => said.push(bytes);
    const reply = await packets.ask(`qRcmd,${hexDigits(Buffer.from(command))}`);
    packets.onOutput = usual;
    this.forget();
    if (/^(E..)?$/.test(reply) && said.length === 0)
      throw new LdbError('the stub refuses that command');
    return Buffer.concat([...said, Buffer.from(isHex(reply) ? reply : '', 'hex')]).toString();
  }

  async identity(): Promise<Identity> {
    const auxiliaryVector = (await this.object('auxv')) ?? new Uint8Array();
    const offset = auxiliaryVector.length
      ? undefined
      : /^Text(?:Seg)?=([\da-f]+)/i.exec(await this.packets.ask('qOffsets'))?.[1];
    const pid = Number.parseInt(this.threadId(1) ?? '0', 16) || 0;
    return { pid, path: '', auxiliaryVector, ...(offset && { bias: BigInt(`0x${offset}`) }) };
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

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    this.registers.forget(); // some registers may live in memory
    for (let done = 0; done < bytes.length; done += this.pieceSize) {
      const part = bytes.subarray(done, done + this.pieceSize);
      const reply = await this.packets.ask(
        `M${(address + BigInt(done)).toString(16)},${part.length.toString(16)}:${hexDigits(part)}`,
      );
      if (reply !== 'OK') throw new LdbError(`cannot write memory at ${hex(address)}`);
    }
  }
}
