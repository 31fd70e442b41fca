// Where the program and its libraries are loaded, from the dynamic linker's own list of them.

import { Cursor } from '../../base/cursor.ts';
import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { ElfFile, PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Identity, LoadedLibrary } from '../../wire/wire.ts';
import type { Process } from './process.ts';

export const AUX = { PHDR: 3, BASE: 7, ENTRY: 9, VDSO: 33 };
const DT_DEBUG = 21n;
const RT_CONSISTENT = 0n;
const LIBRARY_LIMIT = 10_000;
const VDSO_LIMIT = 1 << 16;

export function parseAuxiliaryVector(
  bytes: Uint8Array,
  elf: Pick<ElfFile, 'wordSize' | 'littleEndian'>,
): Map<number, bigint> {
  const c = new Cursor(Buffer.from(bytes), elf.littleEndian);
  const entries = new Map<number, bigint>();
  while (c.end - c.at >= 2 * elf.wordSize)
    entries.set(c.unsigned(elf.wordSize), c.word(elf.wordSize));
  return entries;
}

export class Libraries {
  /** Told whenever the modules have changed. */
  changed: () => Promise<void> = async () => {};
  /** Decides whether a file is the one that was loaded; a core file knows better. */
  vet: (elf: ElfFile, bias: bigint) => boolean = () => true;
  /** Gives the file here for one of the program's, if that is on another machine. */
  locate: (path: string) => Promise<string | undefined> = async () => undefined;
  dynamicLinker: Module | undefined;
  /** Whether the libraries that the program starts with are loaded and relocated. */
  isReady = false;
  readonly maps = new Map<Module, bigint>();
  private vdso: Module | undefined;
  private readonly opened = new Map<string, Module | undefined>();

  constructor(private readonly process: Process) {}

  /** For a new process image: one just started, attached to, or replaced by exec. */
  async adopt({ auxiliaryVector, bias = 0n }: Identity): Promise<void> {
    const { linker, traps } = this.process;
    const { main } = linker;
    const aux = parseAuxiliaryVector(auxiliaryVector, main.elf);
    main.bias = (aux.get(AUX.ENTRY) ?? BigInt(main.elf.entry) + bias) - BigInt(main.elf.entry);
    this.opened.clear();
    const interpreter = attempt(() => main.elf.interpreter());
    this.isReady = interpreter === undefined;
    const base = aux.get(AUX.BASE);
    const list = this.currentList(); // asked for now, so that it shares a round trip
    list.catch(() => {}); // it is waited for below, unless something else fails first
    [this.dynamicLinker, this.vdso] = await Promise.all([
      interpreter && base ? this.open(interpreter, base) : undefined,
      this.readVdso(aux.get(AUX.VDSO)),
    ]);
    linker.setModules([this.dynamicLinker, this.vdso].filter((module) => !!module));

    const hook = (this.dynamicLinker ?? main).addressOf('_dl_debug_state');
    const action = (): Promise<void> => this.refresh();
    if (hook !== undefined) traps.add(hook, { action, purpose: 'debugger' });
    // musl has no call of the hook at start, so look again when the program itself begins.
    if (!this.isReady) {
      const begin = (): Promise<void> => {
        release();
        return this.refresh();
      };
      const release = traps.add(main.loaded(main.elf.entry), {
        action: begin,
        purpose: 'debugger',
      });
    }
    await this.refresh(list);
    await this.changed();
  }

  private async readVdso(address: bigint | undefined): Promise<Module | undefined> {
    if (!address) return undefined;
    const image = Buffer.from(await this.process.wire.read(address, VDSO_LIMIT));
    return attempt(() => {
      const elf = new ElfFile('[vdso]', image, image.length);
      return this.process.linker.library(elf, address - BigInt(elf.segment(PT.LOAD)?.address ?? 0));
    });
  }

  /** A relative path is the program's; one that was attached to may also have another root. */
  private pathsFor(path: string): string[] {
    const { linker, pid, origin } = this.process;
    if (origin === 'core') return [linker.inSysroot(path)];
    if (!path.startsWith('/')) return [`/proc/${pid}/cwd/${path}`, path];
    return [linker.inSysroot(path), `/proc/${pid}/root${path}`, path];
  }

  private async open(path: string, bias: bigint): Promise<Module | undefined> {
    const { linker } = this.process;
    const key = `${bias} ${path}`;
    if (this.opened.has(key)) return this.opened.get(key);
    const located = await this.locate(path);
    const elf = (located ? [located] : this.pathsFor(path)).reduce<ElfFile | undefined>(
      (found, each) => found ?? attempt(() => ElfFile.open(each)),
      undefined,
    );
    const isUsable =
      elf &&
      attempt(
        () =>
          elf.segments().length > 0 &&
          elf.machine === linker.main.elf.machine &&
          this.vet(elf, bias),
      );
    if (!elf) linker.warn(`cannot read the library ${path}; try --sysroot`);
    else if (!isUsable) elf.close();
    const module = elf && isUsable ? linker.library(elf, bias) : undefined;
    this.opened.set(key, module);
    return module;
  }

  /** The address of the dynamic linker's `struct r_debug`; 0 until it has set that up. */
  private debugAddress(): bigint {
    const { linker, memory, machine } = this.process;
    const dynamic = linker.main.elf.segment(PT.DYNAMIC);
    const word = BigInt(machine.wordSize);
    for (let at = 0; dynamic && at < dynamic.size; at += 2 * machine.wordSize) {
      const entry = linker.main.loaded(dynamic.address + at);
      const tag = memory.word(entry);
      if (tag === machine.relativeDebugTag)
        return memory.word(BigInt.asUintN(machine.wordSize * 8, entry + memory.word(entry + word)));
      if (tag === DT_DEBUG && !machine.relativeDebugTag) return memory.word(entry + word);
    }
    return (this.dynamicLinker ?? linker.main).addressOf('_r_debug') ?? 0n;
  }

  /** Undefined while the list is being changed. */
  private readList(): LoadedLibrary[] | undefined {
    const { memory, machine } = this.process;
    const field = (base: bigint, index: number): bigint =>
      memory.word(base + BigInt(index * machine.wordSize));
    const debug = this.debugAddress();
    const state = debug && memory.fetchUnsigned('d', debug + BigInt(3 * machine.wordSize), 4);
    if (!debug || state !== RT_CONSISTENT || !field(debug, 1)) return undefined;
    const list: LoadedLibrary[] = [];
    for (let map = field(debug, 1); map && list.length < LIBRARY_LIMIT; map = field(map, 3)) {
      const path = attempt(() => memory.string(field(map, 1))) ?? '';
      list.push({ path, bias: field(map, 0), map });
    }
    return list;
  }

  /** Takes libraries from another source than the dynamic linker, if its list cannot be read. */
  async install(list: LoadedLibrary[]): Promise<void> {
    const { linker } = this.process;
    const before = linker.modules;
    const standing = [this.dynamicLinker, this.vdso].filter((module) => !!module);
    const moduleFor = ({ path, bias }: LoadedLibrary) =>
      [linker.main, ...standing].find((module) => module.bias === bias) ??
      (path.includes('/') ? this.open(path, bias) : undefined);
    const found = await Promise.all(list.map(moduleFor));
    this.maps.clear();
    for (const [i, module] of found.entries())
      if (module) this.maps.set(module, list[i]?.map ?? 0n);
    const modules = [...new Set([linker.main, ...this.maps.keys(), ...standing])];
    for (const [key, module] of this.opened)
      if (module && !modules.includes(module)) this.opened.delete(key);
    const isSame = modules.length === before.length && modules.every((m) => before.includes(m));
    if (isSame && this.isReady) return;
    this.isReady = true;
    linker.setModules(modules.slice(1));
    this.process.forgetStacks();
    await this.changed();
  }

  private async currentList(): Promise<LoadedLibrary[] | undefined> {
    const { wire, linker } = this.process;
    if (!linker.main.elf.segment(PT.DYNAMIC) && !linker.main.addressOf('_r_debug'))
      return undefined;
    return (await wire.libraries?.()) ?? settle(() => attempt(() => this.readList()));
  }

  private async refresh(coming = this.currentList()): Promise<void> {
    const list = await coming;
    if (list) await this.install(list);
  }
}
