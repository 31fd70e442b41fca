// The Variables pane: displays, arguments and locals as a tree.

import type { RowOptions, VariableRow } from '../../engine/index.ts';
import { abbreviated } from '../../engine/index.ts';
import { breakLiteral } from '../text/literal.ts';
import { fit, type Row, rowWidth, slice, span, spread } from '../text/row.ts';
import { type Actions, Changes, clamp, type Hint, type Host, ListPane } from './pane.ts';

type Item = VariableRow & { hasChanged: boolean };

const KIND_ROLES = { note: 'faint', problem: 'error', text: 'literal' } as const;

/** Cuts out the middle, since long names often differ only at their ends. */
function shortened(row: Row, width: number): Row {
  const whole = rowWidth(row);
  if (whole <= width) return row;
  const tail = (width - 1) >> 1;
  return [...fit(row, width - tail), ...slice(row, whole - tail, whole)];
}

export class VariablesPane extends ListPane<Item> {
  readonly name = 'Variables';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['enter', 'open'],
    ['list', 'list'],
    ['edit', 'edit'],
    ['hex', 'hex'],
    ['array', 'as array'],
    ['raw', 'raw'],
    ['watch', 'watch'],
    ['memory', 'memory'],
    ['delete', 'undisplay'],
  ];
  private readonly rowOptions = new Map<string, RowOptions>();
  /** A row has been opened, whose contents are to be brought into view. */
  private hasOpened = false;
  private readonly changes = new Changes();

  constructor(private readonly host: Host) {
    super();
  }

  protected get whenEmpty(): string {
    return this.host.session.status.process ? 'no variables here' : 'the program is not running';
  }

  override async load(): Promise<void> {
    const { session } = this.host;
    const chosen = this.current?.key;
    const take = () =>
      session.views.variableRows({
        rowOptions: this.rowOptions,
        isInView: (index) => this.isNear(index),
        breakLiteral: (text, depth) => breakLiteral(text, this.width - this.indentOf(depth) - 2),
      });
    let view = session.status.process ? await take() : { activation: '', rows: [] };
    const before = this.cursor;
    const found = view.rows.findIndex(({ key }) => key === chosen);
    // A row such as "… 50 more" changes its key with the page, and the cursor then stays put.
    const fallback = chosen?.includes('/…') ? before : 0;
    this.cursor = found >= 0 ? found : fallback;
    if (this.cursor !== before && session.status.process) view = await take();
    this.changes.begin(session.status);
    const isShown = (way: 'isHex' | 'isRaw', key: string): boolean =>
      [...this.rowOptions].some(([owner, options]) => options[way] && key.startsWith(owner));
    this.items = view.rows.map((row) => {
      const ways = `${isShown('isHex', row.key)} ${isShown('isRaw', row.key)}`;
      const key = `${row.display ? '' : view.activation} ${row.key} ${ways}`;
      return { ...row, hasChanged: row.text !== undefined && this.changes.note(key, row.text) };
    });
    if (this.hasOpened) this.revealContents();
    this.hasOpened = false;
  }

  private revealContents(): void {
    const { cursor, items } = this;
    const inside = `${this.current?.key}/`;
    const last = items.findLastIndex(({ key }) => key.startsWith(inside));
    this.top = clamp(last - this.height + 1, this.top, Math.max(cursor, this.top));
  }

  /** However deep a row is, most of the width is left for it. */
  private indentOf(depth: number): number {
    return Math.min(2 * depth, this.width >> 2);
  }

  protected row(item: Item): Row {
    const { depth, label, type, text = '', kind, canOpen, isOpen, display, hasChanged } = item;
    const closedMark = canOpen ? '▸' : ' ';
    const lead = span(`${' '.repeat(this.indentOf(depth))}${isOpen ? '▾' : closedMark} `, 'faint');
    if (kind) return [lead, span(label, KIND_ROLES[kind])];
    const value = span(text, hasChanged && 'changed', text.startsWith('<') && 'faint');
    const equals = span(' = ', 'faint');
    // The name gives way to the value, down to a third of the room.
    const room = this.width - rowWidth([lead, equals]);
    const nameWidth = Math.max(room - rowWidth([value]), Math.ceil(room / 3));
    const name = shortened([span(label, display ? 'keyword' : 'name')], nameWidth);
    return spread([lead, ...name, equals, value], [span(abbreviated(type), 'faint')], this.width);
  }

  private isListed(row: Item | undefined): boolean {
    return !!row?.isOpen && !!this.rowOptions.get(row.key)?.list;
  }

  /** Asks how many elements a pointer leads to, or where a list's or a container's page starts. */
  private askForNumber(): void {
    const key = this.current?.key;
    const isList = this.isListed(this.current);
    const isPaged = isList || this.current?.isContainer;
    const answer = (text: string): void => {
      const number = Number(text);
      if (!Number.isSafeInteger(number) || number < 0) this.host.notify(`${text} is not a count`);
      else if (isPaged) this.setOptions(key, { from: number, isOpen: true });
      else
        this.setOptions(key, {
          count: number || undefined,
          list: undefined,
          isOpen: true,
          from: 0,
        });
    };
    const first = `first ${isList ? 'node' : 'element'} to show`;
    this.host.ask({ label: isPaged ? first : 'number of elements', answer });
  }

  /** Lists the cursor's row flat; on a node's link, by that link; within a list, closes it. */
  private toggleList(): void {
    const item = this.current;
    const rowOf = (key: string | undefined) => this.items.find((each) => each.key === key);
    const above = rowOf(item?.parent);
    const listed = [item, above].find((row) => this.isListed(row));
    // A node's link changes the way that its list is followed.
    const owner =
      item?.isLink && this.isListed(rowOf(above?.parent)) ? rowOf(above?.parent) : above;
    const target = listed ?? (item?.isLink ? owner : item);
    if (!target || !(listed || target.canList)) {
      this.host.notify('this leads to no structure that points to another of its kind');
      return;
    }
    const list = listed ? undefined : { link: item?.isLink ? item.label : undefined };
    this.cursor = this.items.indexOf(target);
    this.setOptions(target.key, { list, isOpen: !listed, from: 0 });
  }

  private setOptions(key: string | undefined, change: RowOptions): void {
    if (key !== undefined) this.rowOptions.set(key, { ...this.rowOptions.get(key), ...change });
    this.hasOpened = !!change.isOpen;
    this.isStale = true;
  }

  private toggle(way: 'isHex' | 'isRaw'): void {
    // A remark, or a line of a string, stands for the value that it belongs to.
    const key = this.current?.kind ? this.current.parent : this.current?.key;
    this.setOptions(key, { [way]: !this.rowOptions.get(key ?? '')?.[way] });
  }

  private withExpression(
    act: (expression: string, item: Item) => Promise<void> | void,
  ): () => Promise<void> | void {
    return () => {
      const item = this.current;
      return item?.expression
        ? act(item.expression, item)
        : this.host.notify('this row has no name here');
    };
  }

  private open(isOpen: boolean): void {
    const { key, parent, page } = this.current ?? {};
    if (page === undefined) {
      this.setOptions(key, { isOpen });
      return;
    }
    // The row stands for another page of its parent's elements.
    this.cursor = this.items.findIndex((each) => each.key === parent);
    this.setOptions(parent, { from: page });
  }

  override readonly actions: Actions = {
    enter: () => this.open(!this.current?.isOpen),
    right: () => this.open(true),
    left: () => {
      const { isOpen, parent } = this.current ?? {};
      if (isOpen) this.open(false);
      else if (parent) this.move(this.items.findIndex(({ key }) => key === parent) - this.cursor);
    },
    hex: () => this.toggle('isHex'),
    raw: () => this.toggle('isRaw'),
    list: () => this.toggleList(),
    array: () => this.askForNumber(),
    edit: this.withExpression((expression, { text = '', canOpen }) => {
      const answer = (given: string): Promise<void> =>
        this.host.command(`p ${expression} = ${given}`, true);
      this.host.ask({
        label: `${expression} =`,
        text: canOpen ? '' : (/^[\w.+-]+/.exec(text)?.[0] ?? ''),
        isSelected: true,
        completesAs: 'p ',
        answer,
      });
    }),
    print: this.withExpression((expression) => this.host.command(`p ${expression}`)),
    display: this.withExpression((expression) => this.host.command(`display ${expression}`, true)),
    watch: this.withExpression((expression) => this.host.command(`watch ${expression}`)),
    memory: this.withExpression((expression, { type }) =>
      this.host.showMemory(type.endsWith('*') ? expression : `&${expression}`),
    ),
    delete: () => {
      const display = this.current?.display;
      return display
        ? this.host.command(`undisplay ${display}`, true)
        : this.host.notify('only a display can be removed');
    },
  };
}
