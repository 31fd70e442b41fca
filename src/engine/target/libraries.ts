// Where the program and its libraries are loaded, kept in step with the dynamic linker.
//
// The dynamic linker calls an empty function, the hook, whenever its lists change. With a trap
// there, the lists are read at each change; without one, at each stop.

import { basename } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { ElfFile, PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Identity } from '../../wire/wire.ts';
import type { Listener } from '../listener/listener.ts';
import type { TrapSet } from '../listener/traps.ts';
import { neededNames } from '../modules/dynamic-section.ts';
import {
  debugAddress,
  fetchAhead,
  isChanging,
  type ListedLibrary,
  type Namespace,
  readNamespaces,
} from '../modules/link-maps.ts';
import {
  AUX,
  type ModuleFiles,
  parseAuxiliaryVector,
  programBias,
} from '../modules/module-files.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';

export { AUX, parseAuxiliaryVector };

const VDSO_LIMIT = 1 << 16;

/** The purpose of the trap at the hook, if there is to be one. */
export type Hook = 'none' | 'notice' | 'debugger';

/** The paths of the libraries that have come and gone. */
export interface LibraryChange {
  load: string[];
  unload: string[];
}

const keyOf = ({ bias, path }: ListedLibrary): string => `${bias} ${path}`;

export class Libraries {
  /** Told whenever the modules have changed. */
  changed: () => Promise<void> = async () => {};
  /** Told at the hook, when the dynamic linker has finished a change. */
  announce: (k: Continuation, change: LibraryChange) => Promise<void> = async () => {};
  /** For a core file: decides whether a file is the one that was loaded. */
  isLoadedFile: (elf: ElfFile, bias: bigint) => boolean = () => true;
  dynamicLinker: Module | undefined;
  /** Whether the program and the dynamic linker have been placed. */
  isAdopted = false;
  /** Whether the libraries that the program starts with are loaded and relocated. */
  isReady = false;
  /** The address of each module's `struct link_map`. */
  readonly maps = new Map<Module, bigint>();
  /** Finds a live process's files. */
  files: (() => ModuleFiles) | undefined;
  private vdso: Module | undefined;
  private readonly opened = new Map<string, Promise<Module | undefined>>();
  private readonly warned = new Set<string>();
  private namespaces: Namespace[] = [];
  /** The modules that cannot be unloaded, once that has been worked out. */
  private permanent: Set<Module> | undefined;
  /** The libraries as they were when the hook got its trap, or last announced them. */
  private announced: ListedLibrary[] = [];
  private hook: Hook = 'none';
  private releaseHook: Release | undefined;
  private releaseEntry: Release | undefined;
  /** The hook has had its trap ever since the lists were last read. */
  private isListCurrent = false;
  /** The dynamic linker was at work when the lists were last read. It runs a library's code, such
   * as the resolvers of indirect functions, before it calls the hook to say that it has done. */
  private isLoading = false;

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
    private readonly listener: Listener,
  ) {}

  /** After exec, when the modules and their traps have gone. */
  reset(): void {
    this.setHook('none');
    this.isAdopted = false;
    this.isReady = false;
    this.opened.clear();
    this.maps.clear();
    this.namespaces = [];
    this.permanent = undefined;
    this.dynamicLinker = undefined;
  }

  /** For a new process image: one just started, attached to, or replaced by exec. */
  async adopt(identity: Identity, files: (() => ModuleFiles) | undefined): Promise<void> {
    const { linker } = this.process;
    const { main } = linker;
    const aux = parseAuxiliaryVector(identity.auxiliaryVector, main.elf);
    main.bias = programBias(identity, main.elf);
    this.files = files;
    const interpreter = attempt(() => main.elf.interpreter());
    this.isReady = interpreter === undefined;
    const base = aux.get(AUX.BASE);
    const lists = this.readLists(); // asked for now, so that it shares a round trip
    lists.catch(() => {}); // it is waited for below, unless something else fails first
    [this.dynamicLinker, this.vdso] = await Promise.all([
      interpreter && base
        ? this.open({ path: interpreter, bias: base, map: 0n }, files?.())
        : undefined,
      this.readVdso(aux.get(AUX.VDSO)),
    ]);
    linker.setModules([this.dynamicLinker, this.vdso].filter((module) => !!module));
    this.isAdopted = true;
    await this.take(await lists, false);
    await this.changed();
  }

  private async readVdso(address: bigint | undefined): Promise<Module | undefined> {
    if (!address) return undefined;
    const image = Buffer.from(await this.process.wire.read(address, VDSO_LIMIT));
    return attempt(() => {
      const elf = new ElfFile('[vdso]', image, image.length);
      elf.identity = elf.buildId();
      const linked = elf.addresses.unpack(elf.segment(PT.LOAD)?.address ?? 0);
      return this.process.linker.library(elf, address - linked);
    });
  }

  private warnOnce(message: string): void {
    if (!this.warned.has(message)) this.process.linker.warn(message);
    this.warned.add(message);
  }

  private fileForCore({ path, bias }: ListedLibrary): ElfFile | undefined {
    const { linker } = this.process;
    const elf = attempt(() => ElfFile.open(linker.inSysroot(path)));
    if (!elf) this.warnOnce(`cannot read the library ${path}; try --sysroot`);
    const isUsable = (file: ElfFile): boolean =>
      file.segments().length > 0 &&
      file.machine === linker.main.elf.machine &&
      this.isLoadedFile(file, bias);
    if (elf && attempt(() => isUsable(elf))) return elf;
    elf?.close();
    return undefined;
  }

  private async fileFor(library: ListedLibrary, files: ModuleFiles): Promise<ElfFile | undefined> {
    const { path, bias, dynamic } = library;
    const { elf, problem } = await files.library(path, bias, dynamic || bias);
    // A list that is being changed may name a library that is no longer there.
    const mayBeGone = !elf && this.namespaces.some(({ isConsistent }) => !isConsistent);
    const remedy = elf ? 'reading its code and exported names from memory' : 'try --sysroot';
    if (problem && !mayBeGone) this.warnOnce(`${problem}; ${remedy}`);
    return elf;
  }

  private async open(library: ListedLibrary, files?: ModuleFiles): Promise<Module | undefined> {
    const elf = files ? await this.fileFor(library, files) : this.fileForCore(library);
    if (!elf) return undefined;
    const module = this.process.linker.library(elf, library.bias);
    // The module may be one from an earlier process, whose folder in /proc has gone.
    module.elf.root = elf.root;
    module.elf.readFrom = elf.readFrom;
    return module;
  }

  /** Makes these the libraries. A core's may come from elsewhere than the dynamic linker. */
  async install(list: ListedLibrary[], isReady = true): Promise<void> {
    const { linker } = this.process;
    const before = linker.modules;
    const mappedByKernel = [this.dynamicLinker, this.vdso].filter((module) => !!module);
    const keys = new Set(list.map(keyOf));
    for (const key of this.opened.keys()) if (!keys.has(key)) this.opened.delete(key);
    let files: ModuleFiles | undefined;
    const moduleFor = (library: ListedLibrary) => {
      const { bias, dynamic, path } = library;
      const isThisLibrary = (module: Module): boolean =>
        module.bias === bias && (!dynamic || module.contains(dynamic));
      const known =
        [linker.main, ...mappedByKernel].find(isThisLibrary) ?? this.opened.get(keyOf(library));
      if (known) return known;
      files ??= this.files?.();
      // A program that was started by naming it to the dynamic linker is listed without a name.
      const name = path.includes('/') ? path : dynamic && files?.pathAt(dynamic);
      if (!name) return undefined;
      return cached(this.opened, keyOf(library), () =>
        this.open({ ...library, path: name }, files),
      );
    };
    const found = await Promise.all(list.map(moduleFor));
    this.maps.clear();
    for (const [i, module] of found.entries())
      if (module && !this.maps.has(module)) this.maps.set(module, list[i]?.map ?? 0n);
    const modules = [...new Set([linker.main, ...this.maps.keys(), ...mappedByKernel])];
    const isSame = modules.length === before.length && modules.every((m) => before.includes(m));
    if (isSame && (this.isReady || !isReady)) return;
    this.isReady ||= isReady;
    if (this.isReady) this.releaseEntry?.();
    this.permanent = undefined;
    linker.setModules(modules.slice(1));
    this.process.forgetStacks();
    await this.changed();
  }

  /** None until the dynamic linker has begun. */
  private async readLists(): Promise<Namespace[]> {
    const { process } = this;
    const { main } = process.linker;
    if (!main.elf.segment(PT.DYNAMIC) && !main.addressOf('_r_debug')) return [];
    const libraries = await process.wire.libraries?.();
    if (libraries) return [{ libraries, isConsistent: true }];
    if (process.wire.nub) await fetchAhead(process, this.namespaces);
    const read = (): Namespace[] =>
      readNamespaces(process, debugAddress(process, this.dynamicLinker));
    const namespaces = await settle(() => attempt(read));
    return namespaces?.[0]?.libraries.length ? namespaces : [];
  }

  /** With `waitsForHook`, a list that is being changed is left until the hook says it is done. */
  private async take(namespaces: Namespace[], waitsForHook: boolean): Promise<void> {
    const [first] = namespaces;
    this.isLoading = namespaces.some(({ isConsistent }) => !isConsistent);
    if (!first || (waitsForHook && !first.isConsistent && !this.isReady)) return;
    this.namespaces = namespaces.map((each, i) => {
      if (each.isConsistent || !waitsForHook) return each;
      return this.namespaces[i] ?? { libraries: [], isConsistent: true };
    });
    const list = this.namespaces.flatMap(({ libraries }) => libraries);
    await this.install(list, first.isConsistent);
  }

  /** While the hook has no trap, a library may be replaced by another build at the same address. */
  private async forgetReplaced(): Promise<void> {
    let files: ModuleFiles | undefined;
    const check = async ([key, opening]: [string, Promise<Module | undefined>]): Promise<void> => {
      const module = await opening;
      if (!module || !this.mayUnload(module)) return;
      files ??= this.files?.();
      if (files && !(await files.isStillLoaded(module.elf, module.bias))) this.opened.delete(key);
    };
    await Promise.all([...this.opened].map(check));
  }

  /** Reads the lists unless the hook is keeping them current. It is a handler of every stop, and
   * can also be used while the program runs. */
  async catchUp(): Promise<void> {
    const { process } = this;
    const { isRunning } = process;
    const isMidLoad = !isRunning && (this.isLoading || !this.isReady);
    if ((this.isListCurrent && !isMidLoad) || !process.wire.nub) return;
    const wasCurrent = this.isListCurrent;
    this.isListCurrent = !!this.releaseHook;
    if (isRunning) process.memory.forget();
    const [lists] = await Promise.all([this.readLists(), wasCurrent || this.forgetReplaced()]);
    await this.take(lists, isRunning);
  }

  /** Leaves out the program and what the kernel has mapped. */
  private get listed(): ListedLibrary[] {
    return this.namespaces
      .flatMap(({ libraries }) => libraries)
      .filter(({ path, bias }) => path.includes('/') && bias !== this.dynamicLinker?.bias);
  }

  private async atHook(k: Continuation): Promise<void> {
    const { process, dynamicLinker } = this;
    // Each change calls the hook twice, and the lists are worth reading only at the second.
    const isFirstCall = () =>
      attempt(() => isChanging(process, debugAddress(process, dynamicLinker)));
    if (await settle(isFirstCall)) this.isLoading = true;
    else await this.take(await this.readLists(), true);
    if (this.isLoading) return;
    const { announced, listed } = this;
    const without = (list: ListedLibrary[], others: ListedLibrary[]): string[] => {
      const keys = new Set(others.map(keyOf));
      return list.filter((each) => !keys.has(keyOf(each))).map(({ path }) => path);
    };
    this.announced = listed;
    await this.announce(k, {
      load: without(listed, announced),
      unload: without(announced, listed),
    });
  }

  /** The caller has the traps sent, and then calls `hookIsPlanted`. */
  setHook(hook: Hook): void {
    if (hook === this.hook || !this.isAdopted) return;
    const { linker } = this.process;
    const { traps } = this;
    if (this.hook === 'none') this.announced = this.listed;
    this.releaseHook?.();
    this.releaseEntry?.();
    this.releaseHook = undefined;
    this.releaseEntry = undefined;
    this.hook = hook;
    if (hook === 'none') {
      this.isListCurrent = false;
      return;
    }
    const action = (k: Continuation): Promise<void> => this.atHook(k);
    const address = (this.dynamicLinker ?? linker.main).addressOf('_dl_debug_state');
    if (address !== undefined) this.releaseHook = traps.add(address, { action, purpose: hook });
    // musl has no call of the hook at start, so look again when the program itself begins.
    const entry = linker.main.loaded(linker.main.elf.entry);
    if (!this.isReady) this.releaseEntry = traps.add(entry, { action, purpose: hook });
  }

  /** A running program may have loaded a library just before the trap was there. */
  async hookIsPlanted(): Promise<void> {
    if (!this.releaseHook) return;
    if (this.listener.isActive) await this.catchUp();
    this.isListCurrent = true;
  }

  /** Whether dlclose could take a module away. It never takes those that the program was linked
   * against or that were preloaded, which are the first in the list. */
  mayUnload(module: Module): boolean {
    const { modules, main } = this.process.linker;
    if (module === main || module === this.dynamicLinker || module === this.vdso) return false;
    if (!this.permanent) {
      const libraries = modules.filter((each) => each !== this.dynamicLinker);
      const needed = new Set([main]);
      for (const { elf } of needed) {
        const named = (name: string) => libraries.find((each) => basename(each.elf.path) === name);
        for (const name of neededNames(elf)) needed.add(named(name) ?? main);
      }
      const last = libraries.findLastIndex((each) => needed.has(each));
      this.permanent = new Set(libraries.slice(0, last + 1));
    }
    return !this.permanent.has(module);
  }
}
