// Giving string and compound literals an address in the target. They go in pages of the debugger's
// own, since the program's heap may be locked, damaged, or the very thing under study.

import { hexDigits, roundUp } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { PF, PT } from '../../symbols/elf/file.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { Libraries } from './libraries.ts';

const PAGE = 4096;
const AREA_SIZE = 1 << 16;
/** Left after an earlier debugger's literal, which may well end in zeros. */
const GAP = 64;
/** mmap's PROT_READ | PROT_WRITE. */
const READ_WRITE = 3n;
const MAP_PRIVATE = 2n;
/** On most machines. */
const MAP_ANONYMOUS = 0x20n;

/** Calls a function whose arguments and result are words, without the user's knowing. */
export type HiddenCall = (address: bigint, words: bigint[]) => Promise<bigint>;

export class Literals {
  private next = 0n;
  private room = 0;
  /** By content, so that a condition with a literal in it takes no more room at each hit. */
  private readonly placed = new Map<string, bigint>();

  constructor(
    private readonly process: ProcessState,
    private readonly libraries: Libraries,
  ) {}

  async place(call: HiddenCall, bytes: Uint8Array): Promise<bigint> {
    const key = hexDigits(bytes);
    const address = this.placed.get(key) ?? (await this.reserve(call, bytes.length));
    this.placed.set(key, address);
    await this.process.memory.store('d', address, bytes);
    return address;
  }

  /** Room that nothing else has had. */
  async reserve(call: HiddenCall, length: number): Promise<bigint> {
    const size = roundUp(length || 1, 16);
    const { spare } = this.process.wire.traits;
    if (spare && this.next === 0n) [this.next, this.room] = [spare.address, spare.length];
    if (size > this.room && (await this.isConfined())) await this.findSpareRoom(size);
    if (size > this.room) {
      const room = Math.max(size, AREA_SIZE);
      this.next = await this.allocate(call, BigInt(room));
      this.room = room;
    }
    this.room -= size;
    this.next += BigInt(size);
    return this.next - BigInt(size);
  }

  private async isConfined(): Promise<boolean> {
    const { wire } = this.process;
    const { nub, traits } = wire;
    if (!nub) return false;
    const threads = await wire.threads();
    const answers = threads.map(({ systemId }) => nub.isConfined(systemId, traits.isLinked));
    return (await Promise.all(answers)).includes(true);
  }

  /** The end of the last page of a module's data is mapped, writable and unused, except that the
   * dynamic linker allocates from its own. Bytes there that are not zero are earlier literals. */
  private async findSpareRoom(size: number): Promise<void> {
    const { linker, wire } = this.process;
    const { libraries } = this;
    for (const module of linker.modules.filter((each) => each !== libraries.dynamicLinker)) {
      const data = module.elf.segments().findLast(({ type }) => type === PT.LOAD);
      if (!data || !(data.flags & PF.W)) continue;
      const end = module.loaded(data.address + data.size);
      const tail = await wire.read(end, Number(-end & BigInt(PAGE - 1)));
      const used = tail.findLastIndex((byte) => byte !== 0) + 1;
      const room = (tail.length - used - GAP) & -16;
      if (room < size) continue;
      this.next = end + BigInt(tail.length - room);
      this.room = room;
      return;
    }
    throw new LdbError(
      'there is no room for a literal so long, and seccomp might kill the program for mapping more',
    );
  }

  private async allocate(call: HiddenCall, size: bigint): Promise<bigint> {
    const { linker } = this.process;
    const found = linker.linkerSymbol('mmap') ?? linker.linkerSymbol('malloc');
    if (!found) throw new LdbError('a literal needs mmap or malloc, and the program has neither');
    const isMap = found.symbol.name === 'mmap';
    const flags = MAP_PRIVATE | (linker.machine.anonymousMap ?? MAP_ANONYMOUS);
    const words = isMap ? [0n, size, READ_WRITE, flags, -1n, 0n] : [size];
    const address = await call(found.module.loaded(found.symbol.address), words);
    if (address === 0n || address & 1n)
      throw new LdbError('the program has no memory for a literal');
    return address;
  }
}
