// What the Source pane scrolls through: a file's lines, or instructions under their source lines.

import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { hex } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import type { CodeLine, Destination, FocusView, Mark, SourceText } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { Highlighter } from '../text/highlight.ts';
import { type Row, span } from '../text/row.ts';

export interface Listing {
  readonly title: Row;
  /** Equal for two listings of the same file or function. */
  readonly identity: unknown;
  readonly length: number;
  readonly gutterWidth: number;
  text(index: number): string;
  row(index: number): Row;
  /** A line's number, or an instruction's address. */
  gutter(index: number): string;
  /** The row's location, written as `b` takes it. */
  location(index: number): string | undefined;
  destination(index: number): Destination | undefined;
  /** -1 if it is not in the listing. */
  indexOf(where: Pick<FocusView | Mark, 'place' | 'address'>): number;
}

const highlighters = new WeakMap<SourceText, Highlighter>();

const coloured = (source: SourceText, index: number): Row =>
  cached(highlighters, source, () => new Highlighter(source.lines)).row(index);

const quoted = ({ file, line }: Omit<SourcePlace, 'column'>): string =>
  `${file.includes('"') ? `'${file}'` : `"${file}"`}:${line}`;

function hasChanged({ path, modified }: SourceText): boolean {
  try {
    return statSync(path).mtimeMs !== modified;
  } catch {
    return true; // it has been moved, or an editor is replacing it
  }
}

/** A text is not read again when its file changes, since the program's lines are still its own. */
function warningAbout(source: SourceText): string {
  if (source.isNewerThanProgram) return ' (newer than the program)';
  return hasChanged(source) ? ' (as it was; the file has changed)' : '';
}

export class FileListing implements Listing {
  /** `name` is the shortest that the debugger takes for the file. */
  constructor(
    readonly file: string,
    readonly source: SourceText,
    private readonly name: () => string,
  ) {}

  get title(): Row {
    return [span(basename(this.file)), span(warningAbout(this.source), 'error')];
  }

  get identity(): string {
    return this.file;
  }

  get length(): number {
    return this.source.lines.length;
  }

  get gutterWidth(): number {
    return Math.max(3, String(this.length).length);
  }

  text(index: number): string {
    return this.source.lines[index] ?? '';
  }

  row(index: number): Row {
    return coloured(this.source, index);
  }

  gutter(index: number): string {
    return String(index + 1);
  }

  location(index: number): string | undefined {
    return quoted({ file: this.name(), line: index + 1 });
  }

  destination(index: number): Destination {
    return { place: { file: this.file, line: index + 1, column: 0 }, address: undefined };
  }

  indexOf({ place }: Pick<Mark, 'place'>): number {
    return place?.file === this.file ? place.line - 1 : -1;
  }

  /** The character at a compiler's column, which counts bytes from 1. */
  characterAt({ line, column }: SourcePlace): number {
    const { encoding } = this.source;
    const text = this.text(line - 1).slice(0, column);
    return Buffer.from(text, encoding).toString(encoding, 0, Math.max(column - 1, 0)).length;
  }
}

/** A file that has been edited since the build. The program's line numbers do not hold in it. */
export class EditedListing extends FileListing {
  override get title(): Row {
    return [span(basename(this.file)), span(' (as edited, not as built)', 'error')];
  }

  override location(): undefined {
    return undefined;
  }

  override indexOf(): number {
    return -1;
  }
}

type Entry = { code: CodeLine } | { place: SourcePlace; source: SourceText };

interface CodeOptions {
  sourceOf(file: string): SourceText | undefined;
  /** Follows the function's name in the title. */
  remark: string;
  opened: Destination;
  isNarrow(): boolean;
}

/** How many of an address's digits are shown in a narrow pane. */
const SHORT_ADDRESS = 4;

export class CodeListing implements Listing {
  private readonly entries: Entry[] = [];
  private readonly addressWidth: number;
  readonly identity: bigint | undefined;

  constructor(
    code: CodeLine[],
    private readonly options: CodeOptions,
  ) {
    let last: SourcePlace | undefined;
    for (const each of code) {
      const { place } = each;
      const isNewLine = place && (place.line !== last?.line || place.file !== last.file);
      const source = isNewLine ? options.sourceOf(place.file) : undefined;
      if (place && source) this.entries.push({ place, source });
      this.entries.push({ code: each });
      last = place;
    }
    this.addressWidth = hex(code.at(-1)?.address ?? 0).length;
    this.identity = code[0]?.address;
  }

  get gutterWidth(): number {
    return this.options.isNarrow() ? SHORT_ADDRESS + 1 : this.addressWidth;
  }

  get title(): Row {
    const [name = ''] = this.entries.flatMap((each) =>
      'code' in each ? each.code.label.replace(/\+.*/, '') : [],
    );
    const { remark } = this.options;
    return [span(name || 'instructions'), span(remark && ` (${remark})`, 'faint')];
  }

  get length(): number {
    return this.entries.length;
  }

  text(index: number): string {
    const entry = this.entries[index];
    if (!entry) return '';
    if (!('code' in entry)) return entry.source.lines[entry.place.line - 1] ?? '';
    return entry.code.text.replace(/0x\w+(?= <)/, (address) => this.fitted(address));
  }

  row(index: number): Row {
    const entry = this.entries[index];
    if (!entry) return [];
    if (!('code' in entry)) return coloured(entry.source, entry.place.line - 1);
    const [, mnemonic = '', operands = '', name = ''] =
      /^(\S*)(.*?)( <.*>)?$/s.exec(this.text(index)) ?? [];
    return [span(mnemonic, 'name'), span(operands), span(name, 'faint')];
  }

  gutter(index: number): string {
    const entry = this.entries[index];
    if (!entry) return '';
    return 'code' in entry ? this.fitted(hex(entry.code.address)) : String(entry.place.line);
  }

  private fitted(address: string): string {
    return this.options.isNarrow() ? `…${address.slice(-SHORT_ADDRESS)}` : address;
  }

  location(index: number): string | undefined {
    const entry = this.entries[index];
    if (!entry || !('code' in entry)) return entry && quoted(entry.place);
    // A breakpoint on a function's name still holds after a rebuild, and one on an address not.
    const { address, name } = this.options.opened;
    return (entry.code.address === address && name) || `*${hex(entry.code.address)}`;
  }

  destination(index: number): Destination | undefined {
    const entry = this.entries[index];
    return entry && ('code' in entry ? entry.code : { place: entry.place, address: undefined });
  }

  indexOf({ address }: Pick<FocusView, 'address'>): number {
    return this.entries.findIndex((each) => 'code' in each && each.code.address === address);
  }
}

export interface Word {
  start: number;
  end: number;
  /** With what it is a member of, as in `list->next`. */
  expression: string;
}

export function wordsIn(text: string): Word[] {
  const code = text
    .slice(0, 2000)
    .replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g, (literal) => ' '.repeat(literal.length));
  return [...code.matchAll(/(?<![\w$])%?[A-Za-z_][\w$]*/g)].map(({ 0: word, index: start }) => {
    const before = code.slice(Math.max(start - 200, 0), start);
    const owner = /(?:[A-Za-z_]\w*(?:\[[^[\]]*\])*(?:\.|->))+$/.exec(before)?.[0] ?? '';
    const isRegister = word.startsWith('%') && /[\s,(*]/.test(code[start - 1] ?? '');
    return {
      start,
      end: start + word.length,
      expression: owner + word.replace('%', isRegister ? '$' : ''),
    };
  });
}
