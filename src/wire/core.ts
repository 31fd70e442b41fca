// The wire to a core file: a target that is stopped for good.

import { type Machine, SET } from '../arch/machine.ts';
import { decodeSet } from '../arch/registers.ts';
import { partitionPoint } from '../base/bytes.ts';
import { Channel } from '../base/channel.ts';
import { Cursor } from '../base/cursor.ts';
import { attempt, LdbError, UsageError } from '../base/errors.ts';
import { lazy } from '../base/lazy.ts';
import type { RegisterValues } from '../memory/registers.ts';
import type {
  Identity,
  Region,
  Signal,
  SystemQueries,
  ThreadInfo,
  Traits,
  Wire,
  WireEvent,
} from './wire.ts';

export const NT = { PRPSINFO: 3, AUXV: 6, SIGINFO: 0x53494749, FILE: 0x46494c45 };
const PAGE = 4096;
/** elf_prpsinfo ends with the command's name and then its arguments. */
export const NAME_SIZE = 16;
export const ARGUMENTS_SIZE = 80;

interface Span {
  start: bigint;
  end: bigint;
}

export interface CoreSegment extends Span {
  offset: number;
  /** How much of it, from its start, the core holds. */
  fileSize: number;
  /** Such as `r-x`. */
  permissions: string;
}

export interface CoreImage {
  path: string;
  /** The PT_LOAD segments. */
  segments: CoreSegment[];
  notes: { type: number; data: Buffer }[];
  readUpTo(offset: number, length: number): Buffer;
  close(): void;
}

export interface MappedFile extends Span {
  offset: number;
  path: string;
}

const inOrder = <T extends Span>(spans: T[]): T[] =>
  spans.toSorted((a, b) => Number(a.start - b.start) || Number(a.end - b.end));

function spanAt<T extends Span>(ordered: T[], address: bigint): T | undefined {
  const count = partitionPoint(ordered.length, (i) => (ordered[i]?.start ?? 0n) <= address);
  const span = ordered[count - 1];
  return span && address < span.end ? span : undefined;
}

const refuse = (): Promise<never> =>
  Promise.reject(new LdbError('a core file cannot be run or changed; use run for a live process'));

const accept = (): Promise<void> => Promise.resolve();

export class CoreWire implements Wire {
  readonly events = new Channel<WireEvent>();
  readonly traits: Traits = { canStep: true, isLinked: false, wasStarted: false, state: 'stopped' };
  /** Supplies what the core leaves out. It may give less than is asked for. */
  leftOut: (address: bigint, length: number) => Uint8Array = () => new Uint8Array();
  private readonly stopped: { systemId: number; signal: Signal; registers: RegisterValues }[] = [];
  /** By thread. The kernel writes one only for the thread that had the fatal signal. */
  private readonly signalInfos = new Map<number, Buffer>();

  constructor(
    private readonly image: CoreImage,
    private readonly machine: Machine,
  ) {
    // A truncated or damaged note is skipped, so that the rest of the core can be read.
    for (const { type, data } of image.notes) attempt(() => this.takeNote(type, data));
    const [first] = this.stopped;
    if (!first) throw new UsageError(`${image.path} is too badly truncated: it has no threads`);
    const cause = first.signal.number ? 'signal' : 'interrupt';
    this.events.send({ kind: 'stop', serial: 1, cause, thread: 1, changed: false, ...first });
  }

  private cursor(data: Buffer, at = 0): Cursor {
    return new Cursor(data, this.machine.littleEndian, at);
  }

  /** A thread's notes follow its NT_PRSTATUS. */
  private takeNote(type: number, data: Buffer): void {
    const { machine } = this;
    const last = this.stopped.at(-1);
    if (type === SET.general) {
      this.stopped.push({
        systemId: this.cursor(data, 16 + 2 * machine.wordSize).u32(),
        signal: { number: this.cursor(data, 12).u16(), code: 0, address: 0n },
        registers: decodeSet(
          machine,
          machine.layouts[type],
          data.subarray(32 + 10 * machine.wordSize),
        ),
      });
    } else if ((type === SET.float || machine.core?.otherSets.includes(type)) && last) {
      for (const [number, bytes] of decodeSet(machine, machine.layouts[type], data))
        last.registers.set(number, bytes);
    } else if (type === NT.SIGINFO && last) {
      this.signalInfos.set(this.stopped.length, data);
      last.signal.code = this.cursor(data, 8).u32() | 0;
      last.signal.address = this.cursor(data, 8 + machine.wordSize).word(machine.wordSize);
    }
  }

  private note(type: number): Buffer | undefined {
    return this.image.notes.find((note) => note.type === type)?.data;
  }

  /** The files that were mapped, in order of address. */
  readonly mappedFiles = lazy((): MappedFile[] => {
    const c = this.cursor(this.note(NT.FILE) ?? Buffer.alloc(0));
    const word = (): bigint => c.word(this.machine.wordSize);
    const read = (): MappedFile[] => {
      const count = word();
      const page = word();
      const spans: Omit<MappedFile, 'path'>[] = [];
      while (spans.length < count) {
        spans.push({ start: word(), end: word(), offset: Number(word() * page) });
      }
      return spans.map((span) => ({ ...span, path: c.string() }));
    };
    return inOrder(attempt(read) ?? []); // a damaged list counts as none
  });

  mappingAt(address: bigint): MappedFile | undefined {
    return spanAt(this.mappedFiles(), address);
  }

  private readonly segments = lazy(() => inOrder(this.image.segments));

  segmentAt(address: bigint): CoreSegment | undefined {
    return spanAt(this.segments(), address);
  }

  private get commandName(): string {
    const name = this.note(NT.PRPSINFO)?.subarray(-ARGUMENTS_SIZE - NAME_SIZE, -ARGUMENTS_SIZE);
    return name?.toString().replace(/\0.*/s, '') ?? '';
  }

  /** GDB writes no segment for a mapped file whose contents it leaves out. */
  private regions(): Region[] {
    const files = this.mappedFiles().map((file) => ({ ...file, permissions: '' }));
    const dumped = this.segments().map(({ start, end, permissions }) => {
      const file = this.mappingAt(start);
      const offset = file ? file.offset + Number(start - file.start) : 0;
      return { start, end, permissions, offset, path: file?.path ?? '' };
    });
    return inOrder([...dumped, ...files.filter(({ start }) => !this.segmentAt(start))]);
  }

  readonly system: SystemQueries = {
    signalInfo: async (thread) => this.signalInfos.get(thread),
    recorded: () => {
      const given = this.note(NT.PRPSINFO)?.subarray(-ARGUMENTS_SIZE).toString() ?? '';
      return { regions: this.regions(), commandLine: given.replace(/\0.*/s, '').trimEnd() };
    },
  };

  get auxiliaryVector(): Uint8Array {
    return this.note(NT.AUXV) ?? new Uint8Array();
  }

  async describe(): Promise<Identity> {
    return {
      pid: this.stopped.reduce((least, { systemId }) => Math.min(least, systemId), Infinity),
      path: this.commandName,
      auxiliaryVector: this.auxiliaryVector,
    };
  }

  async threads(): Promise<ThreadInfo[]> {
    const name = this.commandName;
    return this.stopped.map(({ systemId }, i) => ({ number: i + 1, systemId, name }));
  }

  /** Undefined if the core never held the address; short if it has been truncated. */
  dumped(address: bigint, length: number): Uint8Array | undefined {
    const segment = this.segmentAt(address);
    const skip = Number(address - (segment?.start ?? 0n));
    if (!segment || skip >= segment.fileSize) return undefined;
    return this.image.readUpTo(segment.offset + skip, Math.min(length, segment.fileSize - skip));
  }

  async read(address: bigint, length: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let done = 0; done < length; ) {
      const at = address + BigInt(done);
      const wanted = Math.min(PAGE - Number(at % BigInt(PAGE)), length - done);
      const part = this.dumped(at, wanted) ?? this.leftOut(at, wanted);
      if (part.length === 0) break;
      parts.push(part);
      done += part.length;
    }
    return Buffer.concat(parts);
  }

  async readRegisters(thread: number): Promise<RegisterValues> {
    return this.stopped[thread - 1]?.registers ?? new Map();
  }

  async release(): Promise<void> {
    this.image.close();
    this.events.close();
  }

  write = refuse;
  writeRegisters = refuse;
  watch = refuse;
  resume = refuse;
  save = refuse;
  restore = refuse;
  signal = refuse;
  input = refuse;
  // Breakpoints may be set now for a later run.
  plant = accept;
  unplant = accept;
  wake = accept;
  interrupt = accept;
  setPolicy = accept;
  resize = accept;
}
