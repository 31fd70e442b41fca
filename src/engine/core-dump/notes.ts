// The notes of a core file: the process, each thread with its registers, and the mapped files.

import { type Machine, SET } from '../../arch/machine.ts';
import { decodeSet, encodeSet, registerNumbered } from '../../arch/registers.ts';
import { toUnsigned } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import { ARGUMENTS_SIZE, NAME_SIZE, NT } from '../../wire/core.ts';
import type { Region, ThreadInfo } from '../../wire/wire.ts';
import type { ProcFolder } from '../target/proc-folder.ts';
import type { Process } from '../target/process.ts';
import { type Field, note, pack, padded } from './elf.ts';

/** elf_prstatus has four times, of two words each, which ldb leaves as zeros. */
const TIME_WORDS = 8;

type RegisterSets = Map<number, Uint8Array>;

export class CoreNotes {
  /** The registers that the wire does not give, and that the core therefore has as zeros. */
  readonly zeroed = new Set<string>();
  /** Those that the wire gives, but for which the core has no place. */
  readonly lost = new Set<string>();
  private readonly machine: Machine;
  private status = '';

  constructor(
    private readonly process: Process,
    private readonly folder: ProcFolder,
  ) {
    this.machine = process.machine;
  }

  /** The thread that had the stop comes first, since readers take the first for that one. */
  async build(files: Region[], pageSize: number): Promise<Buffer> {
    const { wire, stop } = this.process;
    this.status = (await this.folder.text('status')) ?? '';
    const isFirst = ({ number }: ThreadInfo): number => Number(number === stop?.thread);
    const threads = (await wire.threads()).toSorted((a, b) => isFirst(b) - isFirst(a));
    const notes = [
      this.note(NT.PRPSINFO, await this.processInfo()),
      this.note(NT.AUXV, (await wire.describe()).auxiliaryVector),
      this.note(NT.FILE, this.fileList(files, pageSize)),
    ];
    for (const thread of threads) notes.push(...(await this.threadNotes(thread)));
    return Buffer.concat(notes);
  }

  private note(type: number, data: Uint8Array): Buffer {
    const isClassic =
      type === SET.general || type === SET.float || Object.values(NT).includes(type);
    return note(this.machine, isClassic ? 'CORE' : 'LINUX', type, data);
  }

  private statusField(name: string, size: number): Field {
    return [Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(this.status)?.[1] ?? 0), size];
  }

  /** The parent, the process group and the session. */
  private get relatives(): Field[] {
    return ['PPid', 'NSpgid', 'NSsid'].map((name) => this.statusField(name, 4));
  }

  /** elf_prpsinfo. */
  private async processInfo(): Promise<Buffer> {
    const { machine, folder } = this;
    const { wordSize } = machine;
    const text = (given: string, size: number): Buffer =>
      Buffer.concat([Buffer.from(given.trimEnd()).subarray(0, size - 1)], size);
    const commandLine = (await folder.text('cmdline'))?.replaceAll('\0', ' ') ?? '';
    const stopped = Buffer.of(3, 'T'.charCodeAt(0));
    const numbers = pack(machine, [
      [0, wordSize], // the kernel's flags for the task
      ...['Uid', 'Gid'].map((name) => this.statusField(name, wordSize / 2)),
      this.statusField('Tgid', 4),
      ...this.relatives,
    ]);
    return Buffer.concat([
      padded(stopped, wordSize),
      numbers,
      text((await folder.text('comm')) ?? '', NAME_SIZE),
      text(commandLine, ARGUMENTS_SIZE),
    ]);
  }

  private fileList(files: Region[], pageSize: number): Buffer {
    const places = files.flatMap(({ start, end, offset }) => [start, end, offset / pageSize]);
    const words = [files.length, pageSize, ...places];
    return Buffer.concat([
      pack(
        this.machine,
        words.map((word) => [word, this.machine.wordSize]),
      ),
      ...files.map(({ path }) => Buffer.from(`${path}\0`)),
    ]);
  }

  private async threadNotes({ number, systemId }: ThreadInfo): Promise<Buffer[]> {
    const { machine, process } = this;
    const { wordSize } = machine;
    const sets = (await this.kernelSets(number)) ?? (await this.builtSets(number));
    const info = await process.wire.system.signalInfo(number);
    const { stop, signalled } = process;
    const isReported = stop?.thread === number && stop.events.some((e) => e.reason === 'signal');
    // The SIGTRAP of a breakpoint or a step is the debugger's, and not the program's.
    const hasSignal = isReported || signalled.has(number);
    const signal = hasSignal && info ? toUnsigned(info, machine.littleEndian, 0, 4) : 0;
    const head = pack(machine, [
      [signal, 4],
      [0, 8], // the kernel too leaves the signal's code and errno to NT_SIGINFO
      [signal, 2],
      [0, 2 + 2 * wordSize], // padding, and the pending and the blocked signals
      [systemId, 4],
      ...this.relatives,
      [0, TIME_WORDS * wordSize],
    ]);
    const hasFloat = pack(machine, [[Number(sets.has(SET.float)), 4]]);
    const status = Buffer.concat([head, sets.get(SET.general) ?? Buffer.alloc(0), hasFloat]);
    sets.delete(SET.general);
    return [
      this.note(SET.general, padded(status, wordSize)),
      ...[...sets].map(([type, bytes]) => this.note(type, bytes)),
      ...(info ? [this.note(NT.SIGINFO, info)] : []),
    ];
  }

  /** As ptrace gives them; undefined if the wire has no such thing. */
  private async kernelSets(thread: number): Promise<RegisterSets | undefined> {
    const { system } = this.process.wire;
    const { core } = this.machine;
    const sets: RegisterSets = new Map();
    for (const type of [SET.general, SET.float, ...(core?.otherSets ?? [])]) {
      const bytes = await system.registerSet?.(thread, type);
      if (bytes) sets.set(type, core?.portable?.(type, bytes) ?? bytes);
    }
    return sets.has(SET.general) ? sets : undefined;
  }

  /** From the registers one by one, as a stub or the linked nub gives them. */
  private async builtSets(thread: number): Promise<RegisterSets> {
    const { machine } = this;
    if (!machine.core) throw new LdbError(`ldb cannot write a core for ${machine.name}`);
    const values: RegisterValues = new Map();
    for (const { number } of machine.registers) {
      if (values.has(number)) continue;
      for (const entry of await this.process.wire.readRegisters(thread, number))
        values.set(...entry);
    }
    const sets = machine.core.blankSets(values);
    const placed = new Set<number>();
    for (const [type, bytes] of sets) {
      encodeSet(machine, machine.layouts[type], bytes, values);
      for (const number of decodeSet(machine, machine.layouts[type], bytes).keys())
        placed.add(number);
    }
    const nameOf = (number: number): string => registerNumbered(machine, number)?.name ?? '?';
    for (const number of placed) if (!values.has(number)) this.zeroed.add(nameOf(number));
    for (const number of values.keys()) if (!placed.has(number)) this.lost.add(nameOf(number));
    return sets;
  }
}
