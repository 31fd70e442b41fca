// Where the program and its libraries are loaded, from the dynamic linker's own list of them.

import { Cursor } from '../../base/cursor.ts';
import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { ElfFile, PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Process } from './process.ts';

export const AUX = { PHDR: 3, BASE: 7, ENTRY: 9, VDSO: 33 };
const DT_DEBUG = 21n;
const RT_CONSISTENT = 0n;
const LIBRARY_LIMIT = 10_000;
const VDSO_LIMIT = 1 << 16;

export interface LoadedLibrary {
  path: string;
  bias: bigint;
  /** The address of its `struct link_map`. */
  map: bigint;
}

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
  dynamicLinker: Module | undefined;
  /** Whether the libraries that the program starts with are loaded and relocated. */
  isReady = false;
  readonly maps = new Map<Module, bigint>();
  private vdso: Module | undefined;
  private readonly opened = new Map<string, Module | undefined>();

  constructor(private readonly process: Process) {}

  /** For a new process image: one just started, attached to, or replaced by exec. */
  async adopt(auxiliaryVector: Uint8Array): Promise<void> {
    const { linker, traps, memory } = this.process;
    const { main } = linker;
    const aux = parseAuxiliaryVector(auxiliaryVector, main.elf);
    main.bias = (aux.get(AUX.ENTRY) ?? BigInt(main.elf.entry)) - BigInt(main.elf.entry);
    memory.forget();
    this.opened.clear();
    const interpreter = attempt(() => main.elf.interpreter());
    this.isReady = interpreter === undefined;
    this.dynamicLinker = interpreter ? this.open(interpreter, aux.get(AUX.BASE) ?? 0n) : undefined;
    this.vdso = await this.readVdso(aux.get(AUX.VDSO));
    linker.setModules([this.dynamicLinker, this.vdso].filter((module) => !!module));

    const hook = (this.dynamicLinker ?? main).addressOf('_dl_debug_state');
    const action = (): Promise<void> => this.refresh();
    if (hook !== undefined) traps.add(hook, { action, temporary: false });
    // musl has no call of the hook at start, so look again when the program itself begins.
    if (!this.isReady) {
      const begin = (): Promise<void> => {
        release();
        return this.refresh();
      };
      const release = traps.add(main.loaded(main.elf.entry), { action: begin, temporary: false });
    }
    await this.refresh(true);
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
    if (!path.startsWith('/')) return [`/proc/${pid}/cwd/${path}`];
    return [linker.inSysroot(path), `/proc/${pid}/root${path}`];
  }

  private open(path: string, bias: bigint): Module | undefined {
    const { linker } = this.process;
    const key = `${bias} ${path}`;
    if (this.opened.has(key)) return this.opened.get(key);
    const elf = this.pathsFor(path).reduce<ElfFile | undefined>(
      (found, each) => found ?? attempt(() => ElfFile.open(each)),
      undefined,
    );
    const isUsable = elf && attempt(() => elf.segments().length > 0 && this.vet(elf, bias));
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
      if (memory.word(entry) === DT_DEBUG) return memory.word(entry + word);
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
    this.maps.clear();
    for (const { path, bias, map } of list) {
      const known = [linker.main, ...standing].find((module) => module.bias === bias);
      const module = known ?? (path.includes('/') ? this.open(path, bias) : undefined);
      if (module) this.maps.set(module, map);
    }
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

  private async refresh(isNew = false): Promise<void> {
    const list = await settle(() => attempt(() => this.readList()));
    if (list) await this.install(list);
    if (isNew) await this.changed();
  }
}
