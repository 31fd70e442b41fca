// The Memory pane: bytes in hexadecimal and as characters, from an address that is an expression.

import { hex } from '../../base/bytes.ts';
import type { Status } from '../../engine/index.ts';
import { type Row, span } from '../text/row.ts';
import { type Actions, Changes, clamp, type Hint, type Host, Pane, remark } from './pane.ts';

export class MemoryPane extends Pane {
  readonly name = 'Memory';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['edit', 'address'],
    ['leave', 'source'],
  ];
  private expression = '$sp';
  /** Undefined until the expression has been evaluated. */
  private start: bigint | undefined;
  /** Where it was evaluated. Each stop has a new focus. */
  private evaluated: Pick<Status, 'process' | 'focus'> | undefined;
  private bytes: { value: number | undefined; hasChanged: boolean }[] = [];
  private readonly changes = new Changes();

  constructor(private readonly host: Host) {
    super();
  }

  override get detail(): Row {
    const { expression, start, evaluated } = this;
    // The view stays at its address, though the expression may by now give another.
    const isPast = start !== undefined && evaluated?.focus !== this.host.session.status.focus;
    return [span(isPast && !/^\d\w*$/.test(expression) ? `where ${expression} was` : expression)];
  }

  private get perRow(): number {
    if (this.width >= 84) return 16;
    return this.width >= 50 ? 8 : 4;
  }

  show(expression: string): void {
    this.expression = expression;
    this.start = undefined;
    this.isStale = true;
  }

  override async load(): Promise<void> {
    const { session } = this.host;
    this.bytes = [];
    const { process, focus } = session.status;
    if (process !== this.evaluated?.process) this.start = undefined;
    if (!process) return;
    if (this.start === undefined) {
      this.start = BigInt.asUintN(64, await session.views.integer(this.expression));
      this.evaluated = { process, focus };
    }
    const { start } = this;
    this.changes.begin(session.status);
    const values = await session.views.bytesFrom(start, this.perRow * this.height);
    this.bytes = values.map((value, i) => ({
      value,
      hasChanged: this.changes.note(hex(start + BigInt(i)), String(value)),
    }));
  }

  rows(): Row[] {
    const { start = 0n, perRow } = this;
    if (this.bytes.length === 0) return remark('the program is not running');
    return Array.from({ length: this.height }, (_, y) => {
      const bytes = this.bytes.slice(y * perRow, (y + 1) * perRow);
      const digits = bytes.map(({ value, hasChanged }, i) =>
        span(
          `${i % 8 ? ' ' : '  '}${value?.toString(16).padStart(2, '0') ?? '--'}`,
          hasChanged ? 'changed' : !value && 'faint',
        ),
      );
      const characters = bytes.map(({ value = 0 }) =>
        value >= 32 && value < 127 ? String.fromCharCode(value) : '.',
      );
      return [
        span(` ${hex(start + BigInt(y * perRow))}`, 'name'),
        ...digits,
        span(`  ${characters.join('')}`, 'literal'),
      ];
    });
  }

  move(by: number): void {
    if (this.start !== undefined)
      this.start = BigInt.asUintN(64, this.start + BigInt(clamp(by, -256, 256) * this.perRow));
    this.isStale = true;
  }

  override readonly actions: Actions = {
    edit: () =>
      this.host.ask({
        label: 'address',
        text: this.expression,
        isSelected: true,
        completesAs: 'p ',
        answer: (text) => this.show(text),
      }),
    enter: () => this.actions.edit?.(),
  };
}
