// A program's debug information as readelf prints it. Nothing of ldb's reader is used.

import { cached } from '../../src/base/lazy.ts';
import { tool } from './programs.ts';

export interface Row {
  line: number;
  view: number;
  isStatement: boolean;
}

export class Entry {
  readonly attributes = new Map<string, string>();
  readonly children: Entry[] = [];
  private knownName: string | undefined;

  constructor(
    readonly tag: string,
    readonly parent: Entry | undefined,
    private readonly all: Map<number, Entry>,
  ) {}

  /** An attribute's text, perhaps from the abstract origin. */
  text(name: string): string | undefined {
    const own = this.attributes.get(name);
    return own ?? (name === 'abstract_origin' ? undefined : this.origin?.text(name));
  }

  number(name: string): number {
    return Number(this.text(name)?.split(/\s/)[0]);
  }

  reference(name: string): Entry | undefined {
    return this.all.get(Number(/<(0x\w+)>/.exec(this.text(name) ?? '')?.[1]));
  }

  get origin(): Entry | undefined {
    return this.reference('abstract_origin');
  }

  get name(): string {
    this.knownName ??= this.text('name')?.split(' ').at(-1) ?? '';
    return this.knownName;
  }

  get isFunction(): boolean {
    return this.tag === 'subprogram' || this.tag === 'inlined_subroutine';
  }

  /** The function, or inlined copy, that it is or is in. */
  get owner(): Entry | undefined {
    return this.isFunction ? this : this.parent?.owner;
  }
}

interface Range {
  low: number;
  high: number;
}

interface ListEntry extends Range {
  views: number[];
  expression: string;
}

const dump = (program: string, what: string): string[] =>
  tool('readelf', ['-W', what, program]).split('\n');

const hexNumber = (digits = ''): number => Number.parseInt(digits, 16);

function readEntries(program: string): Map<number, Entry> {
  const all = new Map<number, Entry>();
  const open: Entry[] = [];
  for (const line of dump(program, '--debug-dump=info')) {
    const [, depth, offset, tag] = /^ <(\d+)><(\w+)>: .*\(DW_TAG_(\w+)\)/.exec(line) ?? [];
    const [, name, value = ''] = /^ +<\w+> +DW_AT_(\w+) *: \(\w+\) (.*)/.exec(line) ?? [];
    if (name) open.at(-1)?.attributes.set(name, value);
    if (!tag) continue;
    open.length = Number(depth);
    const entry = new Entry(tag, open.at(-1), all);
    entry.parent?.children.push(entry);
    all.set(hexNumber(offset), entry);
    open.push(entry);
  }
  return all;
}

/** Location lists or range lists, by their offsets. */
function readLists(lines: string[]): Map<number, ListEntry[]> {
  const lists = new Map<number, ListEntry[]>();
  let list: ListEntry[] | undefined;
  let views = [0, 0];
  for (const line of lines) {
    if (line.includes('<End of list>')) list = undefined;
    if (!list && /^ {4}\w{8} /.test(line) && !/view pair|End of list/.test(line)) {
      list = [];
      lists.set(hexNumber(line.slice(4, 12)), list);
    }
    const pair = /v(\w+) v(\w+) views at/.exec(line);
    const [, low, high, rest = ''] = / (\w{16}) (\w{16}) ?(.*)/.exec(line) ?? [];
    if (pair) views = pair.slice(1).map(hexNumber);
    if (pair || !low || rest.includes('base address')) continue;
    const expression = rest.replace(/ ?\(start == end\)/, '').slice(1, -1);
    list?.push({ low: hexNumber(low), high: hexNumber(high), views, expression });
    views = [0, 0];
  }
  return lists;
}

function readRows(program: string): Map<number, Row[]> {
  const rows = new Map<number, Row[]>();
  for (const text of dump(program, '--debug-dump=decodedline')) {
    const [, line, address, view, mark] = /^\S+ +(\d+) +(0x\w+) *(\d*) *(x?) *$/.exec(text) ?? [];
    if (!line) continue;
    // A function's first row starts the views again, after any that trail the function before.
    const earlier = view ? (rows.get(Number(address)) ?? []) : [];
    const row = { line: Number(line), view: Number(view), isStatement: !!mark && line !== '0' };
    rows.set(Number(address), [...earlier, row]);
  }
  return rows;
}

/** The expression in the text of an attribute that is a block. */
export const blockExpression = (text = ''): string | undefined => /\t\((.*)\)$/.exec(text)?.[1];

export class Description {
  readonly entries: Map<number, Entry>;
  readonly rows: Map<number, Row[]>;
  /** Those that have code, inlined copies too. */
  readonly functions: Entry[];
  /** The address and size of each of the linker's symbols, and of each section. */
  readonly spans = new Map<string, [number, number]>();
  /** By address: the instruction there, and the one that ends there, as objdump names them. */
  readonly mnemonics = new Map<number, string>();
  readonly instructionBefore = new Map<number, string>();
  private readonly knownRanges = new Map<Entry, Range[]>();
  private readonly locations: Map<number, ListEntry[]>;
  private readonly rangeLists: Map<number, ListEntry[]>;

  constructor(readonly program: string) {
    this.entries = readEntries(program);
    this.rows = readRows(program);
    this.locations = readLists(dump(program, '--debug-dump=loc'));
    this.rangeLists = readLists(dump(program, '--debug-dump=Ranges'));
    this.functions = [...this.entries.values()].filter(
      (entry) => entry.isFunction && this.ranges(entry).length > 0,
    );
    let previous = '';
    const code = tool('objdump', ['-d', '--no-show-raw-insn', '-j', '.text', program]);
    for (const [, address, mnemonic = ''] of code.matchAll(/^ +(\w+):\t(?:notrack )?(\w+)/gm)) {
      this.mnemonics.set(hexNumber(address), mnemonic);
      this.instructionBefore.set(hexNumber(address), previous);
      previous = mnemonic;
    }
    for (const line of dump(program, '-Ss')) {
      const [, section, start, length] = /\] (\S+) +\w+ +(\w{16}) \w+ (\w+)/.exec(line) ?? [];
      const [, address, size, name] = /: (\w{16}) +(\w+) (?:FUNC|OBJECT).* (\S+)$/.exec(line) ?? [];
      if (section) this.spans.set(section, [hexNumber(start), hexNumber(length)]);
      if (name) this.spans.set(name, [hexNumber(address), Number(size)]);
    }
  }

  ranges(entry: Entry): Range[] {
    return cached(this.knownRanges, entry, () => {
      if (entry.attributes.has('ranges')) return this.rangeLists.get(entry.number('ranges')) ?? [];
      const low = entry.number('low_pc');
      return entry.attributes.has('low_pc') ? [{ low, high: low + entry.number('high_pc') }] : [];
    });
  }

  covers(entry: Entry, pc: number): boolean {
    return this.ranges(entry).some(({ low, high }) => pc >= low && pc < high);
  }

  /** It covers an address, or one of its ranges ends there. */
  touches(entry: Entry, pc: number): boolean {
    return this.ranges(entry).some(({ low, high }) => pc >= low && pc <= high);
  }

  /** The expression that holds at a view of an address, for an attribute that is a location. */
  expressionAt(entry: Entry, name: string, pc: number, view: number): string | undefined {
    const text = entry.text(name);
    if (!text?.includes('(location list)')) return blockExpression(text);
    const isPast = (address: number, itsView = 0): boolean =>
      pc > address || (pc === address && view >= itsView);
    return this.locations
      .get(entry.number(name))
      ?.find(({ low, high, views }) => isPast(low, views[0]) && !isPast(high, views[1]))
      ?.expression;
  }
}
