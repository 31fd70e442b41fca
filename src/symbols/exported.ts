// The PostScript symbol table as a file: writing one, and describing a stripped program by it.

import { createHash } from 'node:crypto';
import { FormatError, LdbError, UsageError } from '../base/errors.ts';
import { readText } from '../base/files.ts';
import { cached, lazy } from '../base/lazy.ts';
import type { Interpreter } from '../ps/interpreter.ts';
import { Dict, Name, Other, PsArray, type Value } from '../ps/objects.ts';
import { stringSyntax, syntaxText } from '../ps/syntax.ts';
import { type AddressMap, NOWHERE, PACKED_FROM } from './elf/addresses.ts';
import { type ElfFile, SHF, SHT } from './elf/file.ts';
import { type Range, RangeIndex } from './elf/ranges.ts';
import type { LinkerSymbol } from './elf/symbols.ts';
import type { Module } from './module.ts';
import { TableReading } from './operators.ts';
import { Unit, unitThatHas } from './table/unit.ts';
import { View } from './table/view.ts';

export const SYMTAB_VERSION = 1;
const MAGIC = '%!PS ldb symbol table';
const LINE_WIDTH = 100;
/** Stopping points are worked out again from the unit's lines, and its functions are among its
 * symbols. */
const DERIVED_KEYS = ['loci', 'functions'];

/** What tells one build from another, and survives `strip`. */
function identity(elf: ElfFile): string {
  const id = elf.buildId();
  if (id) return id;
  const hash = createHash('sha256');
  for (const section of elf.sections()) {
    if (section.type === SHT.PROGBITS && section.flags & SHF.ALLOC) hash.update(elf.data(section));
  }
  return `sha256:${hash.digest('hex')}`;
}

function filled(words: Iterable<string>): string {
  const lines = [''];
  for (const word of words) {
    const line = lines.pop() ?? '';
    if (line && line.length + word.length >= LINE_WIDTH) lines.push(line, `  ${word}`);
    else lines.push(line ? `${line} ${word}` : word);
  }
  return lines.join('\n');
}

/** Balanced parentheses may stand in a string as they are; escapes must be escaped again. */
const nestedInString = (word: string): string =>
  word.replace(/\\(.)/g, (_, next: string) => `\\\\${'()\\'.includes(next) ? '\\' : ''}${next}`);

class Writer {
  /** Each dictionary met so far, with its number; the list grows as it is written. */
  readonly numbers = new Map<Dict, number>();

  constructor(private readonly addresses: AddressMap) {}

  /** A packed address is written as it really is, with the operator that packs it again. */
  integer(value: bigint): string | undefined {
    if (value < PACKED_FROM || value >= NOWHERE) return undefined;
    const exact = this.addresses.unpack(Number(value));
    const isPacked = exact !== value && this.addresses.pack(exact) === Number(value);
    return isPacked ? `16#${exact.toString(16)} Address` : undefined;
  }

  *words(value: Value): Generator<string> {
    if (typeof value === 'bigint') {
      yield this.integer(value) ?? syntaxText(value);
    } else if (value instanceof Dict) {
      yield `${cached(this.numbers, value, () => this.numbers.size)} Entry`;
    } else if (value instanceof PsArray && !value.executable) {
      yield '[';
      for (const item of value.items) yield* this.words(item);
      yield ']';
    } else if (value instanceof Other) {
      for (const item of value.toProgram() ?? [null]) yield* this.words(item);
    } else if (value instanceof Name && !/^[\w$.]+$/.test(value.text)) {
      yield stringSyntax(value.text);
    } else {
      yield syntaxText(value);
    }
  }

  /** An entry is a string, and so is only scanned until it is needed (the thesis's §4.5). */
  entry(dict: Dict, number: number, module: Module): string {
    const words = [`${number} (`];
    try {
      for (const key of dict.names().filter((name) => !DERIVED_KEYS.includes(name))) {
        const value = dict.get(key);
        if (value === undefined) continue;
        for (const word of this.words(new Name(key))) words.push(word);
        for (const word of this.words(value)) words.push(word);
      }
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      module.binary.reportDamage(error.message);
      words.length = 1;
    }
    return filled([...words.map((word) => nestedInString(word)), ') Defer']);
  }
}

/** The table's text, a piece at a time. */
export function* exportTable(module: Module): Generator<string> {
  const writer = new Writer(module.elf.addresses);
  const units = new PsArray((module.table?.units() ?? []).map((unit) => unit.dict));
  const unitWords = [...writer.words(units)];
  yield `${MAGIC}, version ${SYMTAB_VERSION}`;
  for (const [dict, number] of writer.numbers) yield writer.entry(dict, number, module);
  yield '<<';
  yield `/version ${SYMTAB_VERSION}`;
  yield `/program ${stringSyntax(module.name)}`;
  yield `/build ${stringSyntax(identity(module.elf))}`;
  yield `/architecture ${stringSyntax(module.binary.types.machine.name)}`;
  yield filled(['/units', ...unitWords]);
  yield '/linker [';
  for (const { name, address, size, kind, global } of module.description.symbols?.all() ?? []) {
    const place = writer.integer(BigInt(address)) ?? `16#${address.toString(16)}`;
    yield `  [ ${stringSyntax(name)} ${place} ${size} /${kind} ${global} ]`;
  }
  yield ']';
  const frames = module.description.debugFrame()?.toString('hex');
  if (frames) yield filled(['/frames <', ...(frames.match(/.{1,96}/g) ?? []), '>']);
  yield '>>';
}

class TopLevel extends View {
  readonly build = this.text('build');
  readonly program = this.text('program');
  readonly units = this.dicts('units');
  readonly frames = this.text('frames');

  readonly symbols = lazy(() =>
    this.items('linker').map((item): LinkerSymbol => {
      const [name, address, size, kind, global] = item instanceof PsArray ? item.items : [];
      return {
        name: String(name),
        address: Number(address),
        size: Number(size),
        kind: (kind instanceof Name ? kind.text : 'data') as LinkerSymbol['kind'],
        global: global === true,
      };
    }),
  );
}

async function readTopLevel(path: string, module: Module, ps: Interpreter): Promise<TopLevel> {
  const text = readText(path);
  const version = new RegExp(`^\\s*${MAGIC}, version (\\d+)`).exec(text)?.[1];
  if (!version) throw new UsageError(`${path} is not a symbol table; make one with ldb symtab`);
  if (Number(version) > SYMTAB_VERSION) {
    throw new UsageError(`${path} is a version ${version} symbol table; upgrade ldb to read it`);
  }
  ps.dictionaries.push(new Dict({ $table: new TableReading(module.binary, module.elf.addresses) }));
  try {
    await ps.runText(text, path);
  } catch (error) {
    throw error instanceof LdbError ? new UsageError(error.message) : error;
  }
  const top = ps.operands.pop();
  if (!(top instanceof Dict)) throw new UsageError(`${path} is truncated`);
  return new TopLevel(top);
}

/** `ps` is for this use alone, and has no way to reach the program. */
export async function importTable(path: string, module: Module, ps: Interpreter): Promise<void> {
  const top = await readTopLevel(path, module, ps);
  if (top.build !== identity(module.elf)) {
    const ours = module.elf.path;
    const cause = `${path} was made for another build of ${top.program}, not for ${ours}`;
    throw new UsageError(`${cause}; export it again with ldb symtab`);
  }
  const units = top.units.map((dict) => new Unit(dict, module.binary));
  const ranges = (unit: Unit): [Range, Unit][] => unit.ranges().map((range) => [range, unit]);
  const index = lazy(() => new RangeIndex(units.flatMap(ranges)));
  const symbolIndex = lazy(
    () => new RangeIndex(top.symbols().map((each) => [[each.address, each.address + 1], each])),
  );
  module.describeBy({
    table: {
      units: () => units,
      unitAt: (at) => unitThatHas(index().allAt(at).reverse(), at),
      unitsNaming: () => units,
      unitsWithFile: () => units,
    },
    symbols: {
      all: top.symbols,
      named: (name) => top.symbols().filter((symbol) => symbol.name === name),
      at: (address) => symbolIndex().allAt(address),
    },
    debugFrame: () => (top.frames ? Buffer.from(top.frames, 'latin1') : undefined),
  });
}
