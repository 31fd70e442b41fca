// The focus's arguments, locals and displays as a tree, opened only where the user has opened it.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import { inData } from '../../memory/location.ts';
import type { Entries } from '../../ps/objects.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { Frame } from '../stack/frame.ts';
import { variablesOf } from '../values/describe.ts';
import { variableIn } from '../values/evaluator.ts';
import type { Result } from '../values/history.ts';
import type { ViewNeeds } from './needs.ts';

/** How many elements of an array are shown at a time. */
export const PAGE = 50;
const VALUES_ON_LINE = 6;
const ROW_LIMITS: Entries = { $ValueLimit: 16n, $StringLimit: 120n, $followpointers: 0n };

/** How the user has asked for one row to be shown. */
export interface RowOptions {
  isOpen?: boolean;
  isHex?: boolean;
  /** Shows a pointer as an array of this many. */
  count?: number | undefined;
  /** The first element shown. */
  from?: number;
}

export interface VariableRow {
  /** The same from stop to stop. */
  key: string;
  parent: string | undefined;
  depth: number;
  label: string;
  type: string;
  /** Undefined if an inner declaration hides the name. */
  expression: string | undefined;
  /** Undefined until the row is in view. */
  text?: string | undefined;
  canOpen: boolean;
  isOpen: boolean;
  display?: number;
  /** For a row that stands for elements not shown: where their page starts. */
  page?: number;
}

interface Node extends Pick<VariableRow, 'label' | 'expression' | 'text' | 'display' | 'page'> {
  value?: Result | undefined;
  format?: string;
}

/** Puts an expression in parentheses, unless a postfix operator can follow it as it is. */
const grouped = (text: string): string => (/^([\w$.[\]]|->)+$/.test(text) ? text : `(${text})`);

function elements(
  { memory, location, type }: Result,
  of: string | undefined,
  count: number,
  options: RowOptions,
  array?: CType,
): Node[] {
  const { lowerBound = 0, stride = type.size } = array ?? {};
  if (stride === undefined) return [];
  const from = Math.min(options.from ?? 0, Math.max(count - 1, 0));
  const to = Math.min(from + PAGE, count);
  const element = (_: unknown, i: number): Node => ({
    label: `[${lowerBound + from + i}]`,
    expression: of && `${grouped(of)}[${lowerBound + from + i}]`,
    value: { memory, type, location: location.shifted(BigInt(from + i) * BigInt(stride)) },
  });
  const more = (label: string, page: number): Node[] => [
    { label, expression: undefined, text: '', page },
  ];
  return [
    ...(from > 0 ? more(`… ${from} before`, Math.max(from - PAGE, 0)) : []),
    ...Array.from({ length: to - from }, element),
    ...(to < count ? more(`… ${count - to} more`, to) : []),
  ];
}

/** `prefix` is the expression up to and including its `.` or `->`. */
function members({ memory, location, type }: Result, prefix: string | undefined): Node[] {
  return type.fields().flatMap((field) => {
    const { name } = field;
    const value = { memory, location: field.within(location), type: field.type };
    return name
      ? [{ label: name, expression: prefix && prefix + name, value }]
      : members(value, prefix);
  });
}

/** May throw Pending. */
function pointee({ memory, location, type }: Result): Result | undefined {
  if (!type.is('pointer') || !type.target.size) return undefined;
  // A pointer that cannot be read, or is null, has nothing to open.
  const address = attempt(() => location.fetchUnsigned(memory, type.size));
  return address ? { memory, location: inData(address), type: type.target } : undefined;
}

function childrenOf(value: Result, expression: string | undefined, options: RowOptions): Node[] {
  const { type } = value;
  const base = expression && grouped(expression);
  if (type.is('struct', 'union')) return members(value, base && `${base}.`);
  if (type.is('array'))
    return elements(
      { ...value, type: type.target },
      expression,
      options.count ?? type.count ?? 1,
      options,
      type,
    );
  const target = pointee(value);
  if (!target) return [];
  if (options.count) return elements(target, expression, options.count, options);
  if (target.type.is('struct', 'union')) return members(target, base && `${base}->`);
  return [{ label: '*', expression: base && `*${base}`, value: target }];
}

/** A display that calls or assigns is evaluated once at each stop, and not again for a pane. */
async function displayNodes(parts: ViewNeeds): Promise<Node[]> {
  const { values, displays } = parts;
  const nodes: Node[] = [];
  for (const { id, expression, format, last } of displays.all) {
    const node: Node = { label: expression, expression, display: id, format };
    try {
      const { tree } = await settle(() => compileExpression(expression, values.scope()));
      if (contains(tree, 'call', 'assign', 'remember')) node.text = last ?? '';
      else node.value = await values.evaluate(expression, 'unwind');
    } catch (error) {
      if (!(error instanceof LdbError)) throw error;
      node.text = `<${error.message.replace(/^column \d+: /, '')}>`;
    }
    nodes.push(node);
  }
  return nodes;
}

function frameNodes(frame: Frame): Node[] {
  const locals = variablesOf(frame, 'locals');
  const all = [...variablesOf(frame, 'arguments'), ...locals];
  return all.map((symbol) => {
    const visible = locals.find(({ name }) => name === symbol.name) ?? symbol;
    const expression = visible === symbol ? symbol.name : undefined;
    return {
      label: symbol.name,
      expression,
      value: attempt(() => variableIn(frame.memory, symbol)),
    };
  });
}

/** Tells one activation from another, so that only a value's own changes are marked. */
function activationOf(frame: Frame | undefined): string {
  return frame ? `${frame.name} ${hex(attempt(() => frame.machine.cfa()) ?? 0)}` : '';
}

/** Only rows for which `isInView` holds get their text. */
export async function variableRows(
  parts: ViewNeeds,
  rowOptions: ReadonlyMap<string, RowOptions>,
  isInView: (index: number) => boolean,
): Promise<{ activation: string; rows: VariableRow[] }> {
  const { debuggee, values } = parts;
  const frame = await settle(() => debuggee.frame());
  const rows: VariableRow[] = [];
  const visit = async (
    node: Node,
    key: string,
    parent: VariableRow | undefined,
    inherited: string,
  ): Promise<void> => {
    const { value, format: own, ...shown } = node;
    const options = rowOptions.get(key) ?? {};
    let format = own || inherited;
    if (options.isHex !== undefined) format = options.isHex ? 'x' : '';
    const canOpen =
      !!value &&
      (value.type.is('struct', 'union', 'array') || !!(await settle(() => pointee(value))));
    const isOpen = canOpen && !!options.isOpen;
    const depth = parent ? parent.depth + 1 : 0;
    const row = {
      ...shown,
      key,
      parent: parent?.key,
      depth,
      type: String(value?.type ?? ''),
      canOpen,
      isOpen,
    };
    if (value && isInView(rows.length)) {
      const evaluate = async (): Promise<Result> => value;
      const { record } = await values.showOrMark('', evaluate, { format, limits: ROW_LIMITS });
      row.text = record.text;
    }
    rows.push(row);
    const children =
      value && isOpen ? await settle(() => childrenOf(value, node.expression, options)) : [];
    for (const child of children) await visit(child, `${key}/${child.label}`, row, format);
  };
  for (const node of await displayNodes(parts))
    await visit(node, `display ${node.display}`, undefined, '');
  const variables = frame ? await settle(() => frameNodes(frame)) : [];
  for (const node of variables) {
    const key = `${frame?.name} ${node.label}${node.expression ? '' : ' hidden'}`;
    await visit(node, key, undefined, '');
  }
  return { activation: await settle(() => activationOf(frame)), rows };
}

/** The variables that a line of source names, with the members that it takes of them. */
export async function valuesOnLine({ values }: ViewNeeds, line: string): Promise<string[]> {
  const code = line.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\/\*.*?(\*\/|$)|\/\/.*/g, ' ');
  const names = new Set(code.match(/(?<![\w.]|->)[A-Za-z_]\w*(?:(?:\.|->)[A-Za-z_]\w*)*/g));
  const scope = await settle(() => values.scope());
  const isVariable = (name: string): boolean => {
    const near =
      scope.locals().find((each) => each.name === name) ?? scope.view.site?.unit()?.lookup(name);
    return near?.kind === 'variable' && !near.isDeclaration;
  };
  const shown: string[] = [];
  const expressions = [...names].filter((each) => isVariable(each.split(/\W/)[0] ?? ''));
  for (const expression of expressions.slice(0, VALUES_ON_LINE)) {
    // The line was split by a pattern, so some of what was found may be no expression.
    const compiled = await settle(() => attempt(() => compileExpression(expression, scope)));
    if (!compiled || contains(compiled.tree, 'call', 'assign')) continue;
    const evaluate = () =>
      values.result(compiled, scope.memory, {
        expression,
        manner: 'unwind',
        thread: undefined,
      });
    const limits = { ...ROW_LIMITS, $ValueLimit: 4n, $StringLimit: 24n };
    const { record } = await values.showOrMark('', evaluate, { limits });
    shown.push(`${expression} = ${record.text}`);
  }
  return shown;
}
