// What names mean at one place in the program: the debugger's end of the expression server.

import { registerNamed } from '../../arch/registers.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { suggestion } from '../../base/suggest.ts';
import type { Language } from '../../expr/language.ts';
import type { Declarations, Meaning, Names } from '../../expr/names.ts';
import { standardMeaning } from '../../expr/standard.ts';
import type { SyntaxOf } from '../../expr/syntax.ts';
import type { Typed } from '../../expr/tree.ts';
import { constant } from '../../expr/tree.ts';
import { languageNamed } from '../../languages/index.ts';
import { Bound, Immediate, OPTIMIZED_OUT } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { PsArray, Value } from '../../ps/objects.ts';
import type { Found } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import { findSourceFile, proceduresNamed } from '../../symbols/places.ts';
import type { Layer, Site } from '../../symbols/site.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { endsWithName } from '../../symbols/table/qualified-names.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import {
  isVariablyModified,
  withAnyLengths,
  withLengths,
} from '../../symbols/table/variable-types.ts';
import type { FrameMemory } from '../../symbols/table/where.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import { boundModule } from '../modules/binding.ts';
import type { Frame } from '../stack/frame.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { declarationsAt } from './declarations.ts';
import { fileMemory } from './file-memory.ts';
import type { History } from './history.ts';
import { functionAt, linkedMeaning } from './linked.ts';
import { registerValue } from './registers.ts';
import { signalInfo } from './signal-info.ts';

export interface Surroundings {
  debuggee: Debuggee;
  catalogues: Catalogues;
  history: History;
  /** Runs code that takes a memory, and gives what it leaves. May throw Pending. */
  runNow(code: PsArray, memory: Memory): Value | undefined;
}

/** A place in the program; with a frame if the program is stopped there. */
export interface Viewpoint {
  site?: Site | undefined;
  layer?: Layer | undefined;
  frame?: Frame | undefined;
}

export const viewFrom = (frame: Frame | undefined): Viewpoint => ({
  frame,
  site: frame?.machine.site,
  layer: frame?.layer,
});

const isStatic = ({ where }: Entry): boolean =>
  !!where?.constant?.some(({ name }) => name === 'addr' || name === 'form_tls_address');

const SET_BY_LDB = [
  '$_',
  '$__',
  '$_exitcode',
  '$_exitsignal',
  '$bpnum',
  '$_shell_exitcode',
  '$_shell_exitsignal',
  '$_hit_bpnum',
  '$_rank',
];

const macroTables = new WeakMap<Site | Unit, Map<string, string>>();

export class NameScope implements Names {
  /** Whether the code compiled so far holds only for this stop, and must not be kept. */
  isFleeting = false;
  /** Whether the code compiled so far names a variable that lives in the frame. */
  usesFrame = false;
  private readonly meanings = new Map<string, Meaning | undefined>();

  constructor(
    private readonly parts: Surroundings,
    readonly view: Viewpoint,
  ) {}

  get types(): CTypes {
    return this.parts.debuggee.types;
  }

  /** That of the place's unit; away from any, that of `main`. */
  get language(): Language {
    const { debuggee } = this.parts;
    const unit = this.unit ?? (debuggee.program ? debuggee.mainSite()?.unit() : undefined);
    return languageNamed(unit?.language);
  }

  get declarations(): Declarations {
    const { debuggee } = this.parts;
    return declarationsAt({
      linker: debuggee.linker,
      unit: this.unit,
      layer: this.view.layer,
      locals: () => this.locals(),
      global: (name) => new NameScope(this.parts, { site: this.view.site }).lookup(name),
      memory: this.view.frame?.memory,
      integerNow: (code) => this.integerNow(code),
      meaningOf: (found) => this.meaningOf(found),
    });
  }

  get memory(): FrameMemory {
    return this.view.frame?.memory ?? fileMemory(this.parts.debuggee);
  }

  private get unit(): Unit | undefined {
    return this.view.site?.unit();
  }

  /** The visible local symbols, the innermost first. */
  locals(): Entry[] {
    return this.view.layer?.scopes.flatMap((scope) => scope.symbols().toReversed()) ?? [];
  }

  /** The symbol-table entry that a name stands for among the user's own modules. */
  find(name: string): Found | undefined {
    const { unit } = this;
    const { linker } = this.parts.debuggee;
    const inScope = this.locals().find((each) => each.name === name) ?? unit?.lookup(name);
    const isDefinedHere =
      inScope && !inScope.isDeclaration && (inScope.kind !== 'procedure' || inScope.where);
    const foundInScope = inScope && unit && { symbol: inScope, unit };
    const isPrivate = isDefinedHere && (inScope.kind !== 'variable' || !inScope.isExtern);
    const currentModule = this.view.site?.module;
    const definer = isPrivate ? undefined : this.definerFor(currentModule, name);
    const bound = definer && linker.findSymbol(name, [definer]);
    if (bound?.symbol.where) return bound;
    if (isDefinedHere) return foundInScope;
    // Among equals, the definition in the frame's own module is the one that its code uses.
    const [own] = linker.ranks();
    const elsewhere = linker.findSymbol(
      name,
      own.toSorted((a, b) => Number(b === currentModule) - Number(a === currentModule)),
    );
    return elsewhere?.symbol.where || !foundInScope ? elsewhere : foundInScope;
  }

  /** The module whose variable of this name a library's code uses, if that is known. */
  private definerFor(library: Module | undefined, name: string): Module | undefined {
    const { process, linker } = this.parts.debuggee;
    return process && library && library !== linker.main
      ? boundModule(process, library, name)
      : undefined;
  }

  /** Tries the user's own modules, C's standard names, the linker's symbols, and last the debug
   * information of the system's libraries. */
  lookup(name: string): Meaning | undefined {
    return cached(this.meanings, name, () => {
      const { linker } = this.parts.debuggee;
      const found = this.find(name);
      const symbol = found?.symbol;
      const isElsewhere = symbol?.isDeclaration || (symbol?.kind === 'procedure' && !symbol.where);
      if (found && !isElsewhere) return this.meaningOf(found);
      const other =
        (found ? undefined : standardMeaning(name, this.types)) ??
        linkedMeaning(linker, symbol?.linkerName ?? name, symbol);
      if (other) return other;
      const last = found ?? linker.findSymbol(name, linker.ranks()[1]);
      return last && this.meaningOf(last);
    });
  }

  meaningOf({ symbol, unit }: Found): Meaning {
    const { kind, where, name, linkerName = name } = symbol;
    const { linker } = this.parts.debuggee;
    this.parts.debuggee.noteLanguage(unit);
    if (kind === 'constant') {
      return { op: 'constant', type: symbol.type, value: symbol.value, isEnumerator: true };
    }
    if (kind === 'procedure' && symbol.entry !== undefined) {
      const address = linker.loaded(unit, symbol.entry);
      return functionAt(this.types, symbol.type, linker.codeMap.pointerTo(address));
    }
    if (kind === 'procedure' || symbol.isDeclaration) {
      const why = symbol.isDeclaration
        ? 'is in no library that is loaded'
        : 'was inlined everywhere';
      throw new LdbError(`${name} ${why}, so it has no address`);
    }
    const type = this.sized(symbol.type);
    if (kind === 'type') return { op: 'type', type };
    // The program may have its own copy of a library's variable, which is then the one in use.
    const isCopied =
      symbol.isExtern &&
      unit.binary !== linker.main.binary &&
      linker.main.exported(linkerName) &&
      (this.definerFor(linker.moduleOf(unit), linkerName) ?? linker.main) === linker.main;
    const isUndescribed =
      !where &&
      !this.locals().includes(symbol) &&
      linker.linkerSymbol(linkerName)?.symbol.kind === 'threadlocal';
    const copy = isCopied || isUndescribed ? linkedMeaning(linker, linkerName, symbol) : undefined;
    if (copy) return copy;
    this.usesFrame ||= !isStatic(symbol) && this.locals().includes(symbol);
    return where
      ? { op: 'variable', type, where }
      : { op: 'located', type, location: OPTIMIZED_OUT };
  }

  private sized(type: CType): CType {
    if (!isVariablyModified(type)) return type;
    this.isFleeting = true;
    return this.view.frame ? withLengths(type, this.memory) : withAnyLengths(type);
  }

  lookupWithin(within: NonNullable<SyntaxOf<'name'>['within']>, name: string): Meaning {
    if (within.kind === 'function')
      return this.lookup(`${within.name}::${name}`) ?? this.lookupInFunction(within.name, name);
    const file = findSourceFile(this.parts.debuggee.linker, within.name);
    if (!file) throw new LdbError(`there is no source file ${within.name}`);
    const found = file.units.flatMap((unit) => {
      const symbol = unit.lookup(name);
      return symbol ? [{ symbol, unit }] : [];
    });
    const best = found.find(({ symbol }) => symbol.place?.file === file.path) ?? found[0];
    const meaning = best?.symbol.isDeclaration ? this.lookup(name) : best && this.meaningOf(best);
    if (meaning) return meaning;
    const names = file.units.flatMap((unit) => unit.names('symbols'));
    throw new LdbError(`${within.name} has no ${name}${suggestion(name, names)}`);
  }

  /** A static local; or an automatic one, in the nearest activation of the function. */
  private lookupInFunction(owner: string, name: string): Meaning {
    const procedures = proceduresNamed(this.parts.debuggee.linker, owner);
    const all = procedures.flatMap((procedure) =>
      procedure
        .blocks()
        .flatMap((block) => block.symbols().map((symbol) => ({ symbol, unit: procedure.unit }))),
    );
    const { frame } = this.view;
    const isOwner = (each: Frame): boolean => endsWithName(each.name ?? '', owner);
    const stack = frame?.machine.stack;
    const active =
      stack?.find((each) => each.index >= (frame?.index ?? 0) && isOwner(each)) ??
      stack?.find(isOwner);
    const activeScope = new NameScope(this.parts, viewFrom(active));
    const visible = activeScope.locals().some((each) => each.name === name)
      ? activeScope.lookup(name)
      : undefined;
    this.isFleeting = true;
    if (visible?.op === 'variable') {
      const location = visible.where.locate(activeScope.memory, visible.type.size ?? 0);
      return {
        op: 'located',
        type: visible.type,
        location: new Bound(activeScope.memory, location),
      };
    }
    const named = all.find(({ symbol }) => symbol.name === name);
    const meaning =
      visible ?? (named && (isStatic(named.symbol) || !frame) ? this.meaningOf(named) : undefined);
    if (meaning) return meaning;
    if (named) throw new LdbError(`${name} is not in scope in any active call of ${owner}`);
    if (!active && procedures.length === 0) throw new LdbError(`there is no function ${owner}`);
    const names = all.map(({ symbol }) => symbol.name);
    throw new LdbError(`${owner} has no ${name}${suggestion(name, names)}`);
  }

  tag(name: string): CType | undefined {
    const local = this.view.layer?.scopes.map((scope) => scope.tag(name)).find(Boolean);
    const { linker } = this.parts.debuggee;
    return local ?? this.unit?.tag(name) ?? linker.definitionOf(name) ?? linker.declarationOf(name);
  }

  dollar(name: string): Typed | undefined {
    const register = registerNamed(this.types.machine, name.slice(1));
    if (register) return registerValue(this.types, register);
    // These never change, so a condition that names them can be left to the nub.
    // Before a job is run, the inferior that it is run from stands for rank 0.
    const { number, job, process } = this.parts.debuggee;
    const rank = this.parts.debuggee.rank ?? (job.launcher && !process ? 0 : undefined);
    const fixed = name === '$_inferior' ? number : name === '$_rank' ? rank : undefined;
    if (fixed !== undefined) return constant(this.types.int, BigInt(fixed));
    this.isFleeting = true;
    return this.parts.history.get(name, this.types.machine) ?? this.convenience(name);
  }

  /** Those of GDB's variables that depend on the thread, or that are void until they are set. */
  private convenience(name: string): Typed | undefined {
    const { frame } = this.view;
    if (name === '$_siginfo') return signalInfo(this.parts.debuggee, frame);
    if (name === '$_thread' || name === '$_gthread') {
      const location = new Immediate(BigInt(frame?.machine.stack.thread ?? 0));
      return { op: 'located', type: this.types.int, location };
    }
    if (!SET_BY_LDB.includes(name)) return undefined;
    return {
      op: 'located',
      type: this.types.named('void'),
      location: new Immediate(0n),
      temporary: true,
    };
  }

  private readonly macros = lazy(() => {
    const site = this.view.site ?? this.parts.debuggee.mainSite();
    const unit = site?.unit();
    const place = this.view.site && (this.view.layer?.place ?? site?.row());
    return site && unit && cached(macroTables, place ? site : unit, () => unit.macros(place));
  });

  macro(name: string): string | undefined {
    return this.macros()?.get(name);
  }

  isFile(name: string): boolean {
    // An ambiguous name is an error to findSourceFile; the lexer then reads it as C.
    return !!attempt(() => findSourceFile(this.parts.debuggee.linker, name));
  }

  *candidates(kind: 'symbols' | 'tags'): Generator<string> {
    const { linker } = this.parts.debuggee;
    if (kind === 'symbols') yield* this.locals().map((symbol) => symbol.name);
    yield* this.unit?.names(kind) ?? [];
    if (kind === 'symbols')
      yield* linker.main.allSymbols().flatMap(({ name }) => (name.includes('.') ? [] : name));
    yield* this.parts.catalogues.names(kind);
  }

  integerNow(code: PsArray): bigint {
    this.isFleeting = true;
    return BigInt(String(this.parts.runNow(code, this.memory)));
  }

  askPrinters(code: PsArray): Value | undefined {
    return this.parts.runNow(code, this.memory);
  }
}
