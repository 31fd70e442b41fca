// Which instruction set the code at an address is in, on a machine that mixes two, and where data
// lies among the code. There a pointer to code has the set in its lowest bit, its tag; everywhere
// else in ldb, an address of code is that of its first byte.

import type { Machine } from '../arch/machine.ts';
import { partitionPoint } from '../base/bytes.ts';
import { cached } from '../base/lazy.ts';
import { type ElfFile, SHF } from './elf/file.ts';
import { ElfSymbols, type Mark } from './elf/symbols.ts';
import type { Module } from './module.ts';

const DATA_MARK = '$d';
/** How much code is looked at to guess its set. */
const SAMPLE = 32;

/** Whether the code at each address is in the odd set. */
interface Findings {
  /** By a thread that stood there, or a pointer that leads there. */
  seen: Map<bigint, boolean>;
  /** By an instruction that leads there, which may never do so. */
  inferred: Map<bigint, boolean>;
  /** Data that a thread has stood at, and so is an instruction that was written as a number. */
  executed: Set<bigint>;
}

const marksOfFiles = new WeakMap<ElfFile, Mark[]>();

const marksOf = (elf: ElfFile): Mark[] =>
  cached(marksOfFiles, elf, () => ElfSymbols.of(elf, '.symtab')?.marks() ?? []);

export class CodeMap {
  private readonly findings = new WeakMap<object, Findings>();

  constructor(
    private readonly machine: Machine,
    private readonly moduleAt: (address: bigint) => Module | undefined,
  ) {}

  /** Findings are kept by link-time address, so that they hold from run to run. */
  private findingsAt(address: bigint): [Findings, bigint] {
    const module = this.moduleAt(address);
    const none = (): Findings => ({ seen: new Map(), inferred: new Map(), executed: new Set() });
    return [cached(this.findings, module ?? this, none), address - (module?.bias ?? 0n)];
  }

  /** The mapping symbol that is in force at an address, and the bytes that it covers around it. */
  markAt(address: bigint): { name: string; before: number; after: number } | undefined {
    const module = this.machine.instructionSets && this.moduleAt(address);
    const linked = module?.linked(address) ?? 0;
    const section = module?.sectionAt(linked);
    if (!module || !section) return undefined;
    const marks = marksOf(module.description.file ?? module.elf);
    const next = partitionPoint(marks.length, (i) => (marks[i]?.address ?? 0) <= linked);
    const mark = marks[next - 1];
    if (!mark || mark.address < section.address) return undefined;
    // A program may generate code in what began as data.
    if (mark.name === DATA_MARK && !(section.flags & SHF.EXECINSTR)) return undefined;
    const end = Math.min(marks[next]?.address ?? Infinity, section.address + section.size);
    return { name: mark.name, before: linked - mark.address, after: end - linked };
  }

  /** Whether an address is in a literal pool or a jump table, which a trap would corrupt. */
  isData(address: bigint): boolean {
    if (this.markAt(address)?.name !== DATA_MARK) return false;
    const [{ executed }, key] = this.findingsAt(address);
    return !executed.has(key);
  }

  /** What the file's mapping symbols say, which is final. */
  isMarkedOdd(address: bigint): boolean | undefined {
    const name = this.markAt(address)?.name ?? DATA_MARK;
    return name === DATA_MARK ? undefined : name === this.machine.instructionSets?.odd.mark;
  }

  isOdd(address: bigint): boolean {
    const sets = this.machine.instructionSets;
    if (!sets?.even) return !!sets;
    const [{ seen, inferred }, key] = this.findingsAt(address);
    const known = this.isMarkedOdd(address) ?? seen.get(key);
    if (known !== undefined) return known;
    const module = this.moduleAt(address);
    const linked = module?.linked(address) ?? 0;
    const symbol = module?.symbolAt(linked);
    const isCovered = symbol && (symbol.size > 0 || symbol.address === linked);
    const likely = (isCovered ? symbol.isOdd : undefined) ?? inferred.get(key);
    const sample = likely === undefined ? module?.code(linked, SAMPLE) : undefined;
    return likely ?? !(sample && sets.looksEven?.(sample, address));
  }

  /** The program's own pointer to the code at an address. */
  pointerTo(address: bigint): bigint {
    return this.isOdd(address) ? address | 1n : address;
  }

  /** A pointer without its tag. */
  plain(pointer: bigint): bigint {
    return this.machine.instructionSets ? pointer & ~1n : pointer;
  }

  /** The address that a pointer of the program's leads to. Its tag is remembered. */
  follow(pointer: bigint): bigint {
    if (!this.machine.instructionSets) return pointer;
    const [{ seen }, key] = this.findingsAt(this.plain(pointer));
    seen.set(key, (pointer & 1n) === 1n);
    return this.plain(pointer);
  }

  /** For a number that may be a pointer or an address, so that only a tag tells anything. */
  addressFrom(number: bigint): bigint {
    return number & 1n ? this.follow(number) : number;
  }

  noteThread(pc: bigint, status: bigint): void {
    const isOdd = Number(status) & (this.machine.instructionSets?.oddBit ?? 0);
    const [{ executed }, key] = this.findingsAt(this.follow(isOdd ? pc | 1n : pc));
    if (this.isData(pc)) executed.add(key);
  }

  infer(address: bigint, isOdd: boolean): void {
    const [{ inferred }, key] = this.findingsAt(address);
    inferred.set(key, isOdd);
  }
}
