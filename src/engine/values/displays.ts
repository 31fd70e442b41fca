// Displays: expressions that are shown at every stop at which they mean something.

import { Abandoned, attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { type Line, layOut } from '../records/reports.ts';
import type { Focus, Stop } from '../state/stop.ts';
import { Examination, parseItems } from './examine.ts';
import type { PrintingNeeds } from './printing.ts';

export interface Display {
  id: number;
  expression: string;
  format: string;
  /** It is kept, but not shown at stops. */
  isDisabled?: boolean;
}

/** Whether its expression is an address, whose memory is shown as by `x`. */
export const isExamined = (format: string): boolean => /[\dibhwg-]/.test(format);

export class Displays {
  all: Display[] = [];
  private lastId = 0;
  /** Each one's value when it was last shown, and where that was. */
  private readonly shown = new WeakMap<
    Display,
    { text: string; stop?: Stop | undefined; focus: Focus }
  >();

  constructor(private readonly parts: PrintingNeeds) {}

  add(expression: string, format: string): Display {
    const display = { id: ++this.lastId, expression, format };
    this.all.push(display);
    return display;
  }

  replace(displays: Display[]): void {
    this.all = displays;
    this.lastId = Math.max(0, ...displays.map(({ id }) => id));
  }

  remove(id: number): void {
    if (!this.all.some((each) => each.id === id)) throw new LdbError(`there is no display ${id}`);
    this.all = this.all.filter((each) => each.id !== id);
  }

  /** The displays that compile in the selected frame. As in GDB, the others are skipped. */
  inScope(): Promise<Display[]> {
    const compiles = ({ expression }: Display): boolean =>
      !!attempt(() => compileExpression(expression, this.parts.values.scope()));
    return settle(() => this.all.filter(compiles));
  }

  /** The memory that a display shows as `x` does, or why that cannot be shown. */
  async examined({ expression, format }: Display): Promise<string[]> {
    const { debuggee, values } = this.parts;
    try {
      const items = parseItems(format, debuggee.linker.machine.wordSize);
      const examination = new Examination(this.parts, items, await values.integer(expression));
      await examination.run();
      return examination.lines;
    } catch (error) {
      if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
      return [`<${error.message}>`];
    }
  }

  async line(display: Display): Promise<Line> {
    const { id, expression, format } = display;
    const { values, debuggee } = this.parts;
    if (isExamined(format))
      return [`${id}: x/${format} ${expression}`, ...(await this.examined(display))].join('\n');
    const evaluate = () => values.evaluate(expression, 'unwind');
    const { line, record } = await values.showOrMark(expression, evaluate, { format });
    this.shown.set(display, { text: record.text, stop: debuggee.stop, focus: debuggee.focus });
    return { ...line, head: `${id}: ${line.head}` };
  }

  /** Undefined unless it was last shown at this stop, and in this frame. */
  lastText(display: Display): string | undefined {
    const { stop, focus } = this.parts.debuggee;
    const last = this.shown.get(display);
    const isSameFrame = last?.focus.thread === focus.thread && last.focus.index === focus.index;
    return isSameFrame && last.stop === stop ? last.text : undefined;
  }

  async show(): Promise<void> {
    for (const display of await this.inScope()) {
      if (display.isDisabled) continue;
      const lines = [await this.line(display)];
      this.parts.reporter.emit(
        { type: 'message', text: layOut(lines), display: display.id },
        lines,
      );
    }
  }
}
