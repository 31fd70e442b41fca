// The Variables pane: displays, arguments and locals as a tree.

import type { RowOptions, VariableRow } from '../../engine/index.ts';
import { type Row, span, spread } from '../text/row.ts';
import { type Actions, Changes, type Hint, type Host, ListPane } from './pane.ts';

type Item = VariableRow & { hasChanged: boolean };

export class VariablesPane extends ListPane<Item> {
  readonly name = 'Variables';
  override readonly needsStop = true;
  override readonly hints: Hint[] = [
    ['enter', 'open'],
    ['edit', 'edit'],
    ['hex', 'hex'],
    ['array', 'as array'],
    ['watch', 'watch'],
    ['memory', 'memory'],
    ['delete', 'undisplay'],
  ];
  private readonly rowOptions = new Map<string, RowOptions>();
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
    const take = () => session.views.variableRows(this.rowOptions, (index) => this.isNear(index));
    let view = session.status.process ? await take() : { activation: '', rows: [] };
    const before = this.cursor;
    const found = view.rows.findIndex(({ key }) => key === chosen);
    // A row such as "… 50 more" changes its key with the page, and the cursor then stays put.
    const fallback = chosen?.includes('/…') ? before : 0;
    this.cursor = found >= 0 ? found : fallback;
    if (this.cursor !== before && session.status.process) view = await take();
    this.changes.begin(session.status.stop);
    const isHex = (key: string): boolean =>
      [...this.rowOptions].some(([owner, options]) => options.isHex && key.startsWith(owner));
    this.items = view.rows.map((row) => {
      const key = `${row.display ? '' : view.activation} ${row.key} ${isHex(row.key)}`;
      return { ...row, hasChanged: row.text !== undefined && this.changes.note(key, row.text) };
    });
  }

  protected row({
    depth,
    label,
    type,
    text = '',
    canOpen,
    isOpen,
    display,
    page,
    hasChanged,
  }: Item): Row {
    const closedMark = canOpen ? '▸' : ' ';
    const lead = span(`${'  '.repeat(Math.min(depth, 12))}${isOpen ? '▾' : closedMark} `, 'faint');
    if (page !== undefined) return [lead, span(label, 'faint')];
    const value = span(text, hasChanged && 'changed', text.startsWith('<') && 'faint');
    const left = [lead, span(label, display ? 'keyword' : 'name'), span(' = ', 'faint'), value];
    return spread(left, [span(type, 'faint')], this.width);
  }

  private setOptions(key: string | undefined, change: RowOptions): void {
    if (key !== undefined) this.rowOptions.set(key, { ...this.rowOptions.get(key), ...change });
    this.isStale = true;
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
    hex: () =>
      this.setOptions(this.current?.key, {
        isHex: !this.rowOptions.get(this.current?.key ?? '')?.isHex,
      }),
    array: () => {
      const key = this.current?.key;
      const answer = (text: string): void =>
        this.setOptions(key, {
          count: Math.max(0, Number.parseInt(text, 10)) || undefined,
          isOpen: true,
          from: 0,
        });
      this.host.ask({ label: 'number of elements', answer });
    },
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
