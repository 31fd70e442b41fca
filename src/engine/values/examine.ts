// Memory as `x` and `display` show it: a count of items in one format, forwards or backwards.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { inData } from '../../memory/location.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import { foldText } from '../../memory/runs.ts';
import { quoteString, textLength } from '../../memory/strings.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { CType } from '../../symbols/table/type.ts';
import { instructionBefore } from '../machine/backwards.ts';
import { disassemble, type Instruction } from '../machine/disassembly.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator } from './evaluator.ts';

export const COUNT_LIMIT = 1 << 20;
export const UNIT_SIZES: Record<string, number> = { b: 1, h: 2, w: 4, g: 8 };
const FORMATS = /[xzotducafsi]/g;

export interface ExamineNeeds {
  debuggee: Debuggee;
  values: Evaluator;
}

/** What the letters after a slash ask for. A negative count goes backwards. */
export interface Items {
  count: number;
  format: string;
  size: number;
}

/** What the letters leave out is taken from the `last` items shown. */
export function parseItems(letters: string, wordSize: number, last?: Items): Items {
  const [whole, sign, digits, rest = ''] = /^(-?)(\d*)([xzotducafsibhwg]*)$/.exec(letters) ?? [];
  const [given, ...otherFormats] = rest.match(FORMATS) ?? [];
  const unit = rest.replace(FORMATS, '');
  if (whole === undefined || otherFormats.length > 0 || unit.length > 1)
    throw new LdbError(
      `/${letters} is not a count, a format (x d u o t c a f s i) and a size (b h w g)`,
    );
  // A size alone asks for numbers, which instructions are not.
  const format = given ?? (unit && last?.format === 'i' ? 'x' : (last?.format ?? 'x'));
  if (unit && format === 'i') throw new LdbError('an instruction has a size of its own');
  const sizeOfFormat = { c: 1, s: 1, a: wordSize, f: 8 }[format];
  const size = UNIT_SIZES[unit] ?? sizeOfFormat ?? (last?.format === format ? last.size : 4);
  const count = Number(digits || 1);
  if (count > COUNT_LIMIT) throw new LdbError(`x shows at most ${COUNT_LIMIT} items`);
  return { count: sign ? -count : count, format, size };
}

export function addressText(linker: Linker, address: bigint): string {
  const name = linker.addressName(address);
  return `${hex(address)}${name ? ` <${name}>` : ''}`;
}

/** The mark of the focus's instruction, the address, its label, and then the text. */
export function instructionRow(
  linker: Linker,
  pc: bigint | undefined,
  each: Instruction,
): string[] {
  const { address, text } = each;
  const label = linker.siteAt(address).label();
  const mark = address === pc ? '*' : ' ';
  return [`${mark} ${hex(address)}`, label === hex(address) ? '' : `${label}:`, text];
}

export class Examination {
  /** Where the next examination in the same direction would start. */
  next: bigint;
  /** The last item shown. Only a number has a type. */
  last: { address: bigint; type?: CType } | undefined;
  private readonly rows: string[][] = [];

  constructor(
    private readonly parts: ExamineNeeds,
    readonly items: Items,
    address: bigint,
  ) {
    this.next = BigInt.asUintN(parts.debuggee.linker.machine.wordSize * 8, address);
  }

  /** What has been read, even if the rest could not be. */
  get lines(): string[] {
    return columns(this.rows);
  }

  async run(): Promise<void> {
    const { count, format } = this.items;
    const { memory, view } = await settle(() => this.parts.values.scope());
    const start = count < 0 ? await this.startBefore(memory, -count) : this.next;
    this.next = start;
    if (format === 'i') await this.instructions(memory, Math.abs(count), view.frame?.machine.pc);
    else await this.data(memory, Math.abs(count));
    if (count < 0) this.next = start;
  }

  private get stringLimit(): number {
    return Number(this.parts.values.ps.find('$StringLimit'));
  }

  private async startBefore(memory: Memory, count: number): Promise<bigint> {
    const { format, size } = this.items;
    const { linker } = this.parts.debuggee;
    if (format === 'i')
      return settle(() => instructionBefore({ linker, memory }, this.next, count));
    let start = this.next;
    if (format !== 's') start -= BigInt(count * size);
    else for (let i = 0; i < count; i++) start = await this.stringBefore(memory, start);
    return BigInt.asUintN(linker.machine.wordSize * 8, start);
  }

  /** The start of the string whose last unit, usually its zero, is just before `end`. */
  private stringBefore(memory: Memory, end: bigint): Promise<bigint> {
    const { size } = this.items;
    const step = BigInt(size);
    const least = end - BigInt(this.stringLimit) * step;
    let start = end - step;
    const isText = (address: bigint) => attempt(() => memory.fetchUnsigned('d', address, size));
    return settle(() => {
      while (start > least && isText(start - step)) start -= step;
      return start;
    });
  }

  private async instructions(memory: Memory, count: number, pc: bigint | undefined): Promise<void> {
    const { linker, syntax } = this.parts.debuggee;
    const found = await disassemble({ linker, memory, syntax }, this.next, count);
    for (const each of found) {
      this.rows.push(instructionRow(linker, pc, each));
      this.last = { address: each.address };
      this.next += BigInt(each.size);
    }
    if (found.length < count) throw unreadable(this.next);
  }

  private async data(memory: Memory, count: number): Promise<void> {
    const { debuggee, values } = this.parts;
    const { format, size } = this.items;
    const perLine = format === 's' ? 1 : Math.min(8, 16 / size);
    for (let i = 0; i < count; i++) {
      const address = this.next;
      await settle(() => memory.fetch('d', address, size));
      const item = await (format === 's' ? this.string(memory) : this.number(memory));
      if (i % perLine === 0) this.rows.push([`${addressText(debuggee.linker, address)}:`]);
      this.rows.at(-1)?.push(item);
      if (i % 4096 === 4095) await breathe();
      values.ps.checkCancelled();
    }
  }

  /** It ends at a zero, where readable memory does, or at the limit. */
  private async string(memory: Memory): Promise<string> {
    const { stringLimit: limit } = this;
    const { size } = this.items;
    const at = { memory, location: inData(this.next), size };
    const length = await settle(() => textLength(at, limit));
    const plain = await settle(() => quoteString(at, limit));
    this.last = { address: this.next };
    this.next += BigInt((length < limit ? length + 1 : length) * size);
    const isCut = plain.endsWith('...');
    const threshold = this.parts.values.foldingThreshold(isCut);
    if (!threshold || plain.endsWith('>')) return plain;
    const folded = await foldText(at, length, { threshold, limit, reach: limit * size });
    return isCut ? `${folded}...` : folded;
  }

  private async number(memory: Memory): Promise<string> {
    const { types } = this.parts.debuggee.linker;
    const { format, size } = this.items;
    const floatName = size === 4 ? 'float' : 'double';
    const real = format === 'f' && size >= 4 ? types.named(floatName) : undefined;
    const type = real ?? types.integerOfSize(size, true) ?? types.int;
    // Hexadecimal is padded with zeros to the unit's width, which is what /z does.
    const style = { format: format === 'x' ? 'z' : format };
    const value = { memory, location: inData(this.next), type };
    const printed = await this.parts.values.print(value, style);
    this.last = { address: this.next, type };
    this.next += BigInt(size);
    return printed.layOut();
  }
}
