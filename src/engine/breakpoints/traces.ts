// What a breakpoint that does not stop does at each pass: `trace` records values, and `dprintf`
// writes them by a format. The nub evaluates them if it can, and otherwise the debugger does.

import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Printable } from '../../base/printf/printf.ts';
import { takeText, type Wanted } from '../../expr/bytecode.ts';
import { constant, isScalar, type Typed } from '../../expr/tree.ts';
import { Immediate } from '../../memory/location.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { ValueRecord } from '../records/records.ts';
import { Formatted } from '../values/formatted.ts';
import type { Result } from '../values/history.ts';
import type { BreakpointNeeds } from './breakpoint.ts';

/** One pass of a breakpoint. */
export interface Passage {
  id: number;
  locationText: string;
  thread: number;
  time: number;
  place(): SourcePlace | undefined;
}

/** A number that a character's printer would add to, and that differs in every other radix. */
const PROBE = 97n;

type Evaluate = (expression: string) => Promise<Result>;

export interface Trace {
  readonly kind: 'trace' | 'dprintf';
  readonly expressions: string[];
  /** What follows the location in the command that makes it. */
  readonly text: string;
  /** What to ask the nub for, given the expressions' trees; undefined if that would not do. */
  wanted(parts: BreakpointNeeds, trees: Typed[]): Wanted[] | undefined;
  /** Reports a pass from what the nub has sent. */
  receive(parts: BreakpointNeeds, passage: Passage, types: CType[], words: bigint[]): void;
  /** Reports a pass at which the program is stopped. A failure keeps it stopped. */
  evaluate(parts: BreakpointNeeds, passage: Passage, evaluate: Evaluate): Promise<void>;
}

export class ValueTrace implements Trace {
  readonly kind = 'trace';
  /** The names of the types that print as a bare decimal number; undefined for other types. */
  private readonly decimalTypes = new WeakMap<CType, string | undefined>();

  constructor(readonly expressions: string[]) {}

  get text(): string {
    return this.expressions.join(', ');
  }

  wanted({ values }: BreakpointNeeds, trees: Typed[]): Wanted[] | undefined {
    return trees.every(({ type }) => values.printsAlone(type)) ? trees : undefined;
  }

  /** To run a printer costs a hundred times what a patch takes to trace a value. So an integer
   * whose printer has been seen to give only its digits does without. */
  private show(
    { values }: BreakpointNeeds,
    expression: string,
    type: CType,
    bits: bigint,
  ): ValueRecord {
    const probe = (): string | undefined => {
      const { ctype, text } = values.showBits(expression, type, PROBE);
      return text === String(PROBE) ? ctype : undefined;
    };
    const mayBeDecimal = type.is('integer') && values.ps.find('$OutputRadix') === 10n;
    const ctype = mayBeDecimal ? cached(this.decimalTypes, type, probe) : undefined;
    if (ctype === undefined) return values.showBits(expression, type, bits);
    return { expression, ctype, text: String(type.isSigned ? BigInt.asIntN(64, bits) : bits) };
  }

  receive(parts: BreakpointNeeds, passage: Passage, types: CType[], words: bigint[]): void {
    const records = types.map((type, i) =>
      this.show(parts, this.expressions[i] ?? '', type, words[i] ?? 0n),
    );
    this.report(parts, passage, records);
  }

  async evaluate(parts: BreakpointNeeds, passage: Passage, evaluate: Evaluate): Promise<void> {
    const records = [];
    for (const expression of this.expressions)
      records.push((await parts.values.showOrMark(expression, () => evaluate(expression))).record);
    this.report(parts, passage, records);
  }

  private report(
    { reporter, debuggee }: BreakpointNeeds,
    passage: Passage,
    values: ValueRecord[],
  ): void {
    const { id, locationText, thread, time } = passage;
    const shown = values.map(({ expression, text }) => `${expression} = ${text}`).join(', ');
    const who = thread === 1 ? '' : ` thread ${thread}`;
    const head = `=> ${debuggee.label}trace [${id}] at ${locationText}${who} <=`;
    const { file = null, line = null } = passage.place() ?? {};
    reporter.emit({ type: 'trace', id, thread, time, file, line, values, ...debuggee.tag }, [
      `${head} ${shown}`.trim(),
    ]);
  }
}

export class PrintingTrace implements Trace {
  readonly kind = 'dprintf';
  private readonly formatted: Formatted;

  constructor(readonly text: string) {
    this.formatted = new Formatted(text);
  }

  get expressions(): string[] {
    return this.formatted.arguments.map(({ expression }) => expression);
  }

  wanted({ debuggee: { types } }: BreakpointNeeds, trees: Typed[]): Wanted[] | undefined {
    const all = trees.map((tree, i): Wanted | undefined => {
      const { letter, length, precision = -1 } = this.formatted.arguments[i]?.conversion ?? {};
      if (letter !== 's') return isScalar(tree.type) ? tree : undefined;
      const most = precision === '*' ? trees[i - 1] : constant(types.int, BigInt(precision));
      const isPlainText = !length && tree.type.is('pointer', 'array') && most?.type.is('integer');
      if (!most || !isPlainText) return undefined;
      const pointer = types.pointerTo(tree.type.target);
      const text: Typed = tree.type.is('array')
        ? { op: 'address', type: pointer, operand: tree }
        : tree;
      return { text, most };
    });
    return all.every((each) => each !== undefined) ? all : undefined;
  }

  receive(parts: BreakpointNeeds, { id }: Passage, types: CType[], words: bigint[]): void {
    const { memory, machine } = parts.debuggee.live();
    const values: Printable[] = [];
    const rest = [...words];
    try {
      for (const [i, type] of types.entries()) {
        if (this.formatted.arguments[i]?.conversion?.letter === 's') values.push(takeText(rest));
        else {
          const location = new Immediate(memory.encode(rest.shift() ?? 0n, type.size));
          values.push(this.formatted.printable({ memory, location, type }, values));
        }
      }
      parts.reporter.print(this.formatted.fill(values, machine));
    } catch (error) {
      if (!(error instanceof LdbError)) throw error;
      parts.reporter.warn(`dprintf [${id}] failed: ${error.message}`);
    }
  }

  async evaluate(parts: BreakpointNeeds, _: Passage, evaluate: Evaluate): Promise<void> {
    const { reporter, debuggee } = parts;
    reporter.print(await this.formatted.evaluate(evaluate, debuggee.types.machine));
  }
}
