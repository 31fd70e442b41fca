// The focus's arguments, locals and displays as a tree, opened only where the user has opened it.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import type { Entries } from '../../ps/objects.ts';
import type { Frame } from '../stack/frame.ts';
import { variablesOf } from '../values/describe.ts';
import { isExamined } from '../values/displays.ts';
import { variableIn } from '../values/evaluator.ts';
import type { Result } from '../values/history.ts';
import { inside, type Shape, shapeOf } from './inside.ts';
import { isLinkOf, listIn, listNodes } from './linked-list.ts';
import type { ViewNeeds } from './needs.ts';
import type { Node, RowOptions } from './value-tree.ts';

const VALUES_ON_LINE = 6;
/** How many members of a list's node are shown in its row. */
const SUMMARISED = 8;

/** For a value in a pane, which has one line, and shows a string as its text alone. */
export const IN_PANE: Entries = {
  $followpointers: 0n,
  $PrintPretty: false,
  $PrintArray: false,
  $NullStop: true,
  $TextAddress: false,
};
const ROW_LIMITS: Entries = { ...IN_PANE, $ValueLimit: 16n, $StringLimit: 120n };

export interface VariableRow extends Omit<Node, 'value' | 'format' | 'summarised'>, Shape {
  /** The same from stop to stop. */
  key: string;
  parent: string | undefined;
  depth: number;
  type: string;
  /** Undefined until the row is in view. */
  text?: string | undefined;
  isOpen: boolean;
  /** Whether it leads to a linked list, and whether it is itself a link of the value above it. */
  canList: boolean;
  isLink: boolean;
}

export interface VariableView {
  rowOptions: ReadonlyMap<string, RowOptions>;
  /** Only rows for which this holds get their text. */
  isInView(index: number): boolean;
  /** Breaks a string that has been opened into lines, for rows at a depth. */
  breakLiteral(literal: string, depth: number): string[];
}

/** A display that calls or assigns is evaluated once at each stop, and not again for a pane. */
async function displayNodes(parts: ViewNeeds): Promise<Node[]> {
  const { values, displays } = parts;
  const nodes: Node[] = [];
  for (const display of displays.all) {
    const { id, expression, format } = display;
    const node: Node = { label: expression, expression, display: id, format };
    try {
      const { tree } = await settle(() => compileExpression(expression, values.scope()));
      if (contains(tree, 'call', 'assign', 'remember')) {
        const text = displays.lastText(display);
        node.text = text ?? '<not evaluated here>';
        node.type = text ? 'when shown' : '';
      } else if (isExamined(format)) {
        node.text = (await displays.examined(display)).join('; ').replace(/ +/g, ' ');
        node.type = `x/${format}`;
      } else node.value = await values.evaluate(expression, 'unwind');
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

/** How a row is printed, which the rows inside it inherit. */
interface Manner {
  format: string;
  isRaw: boolean;
}

/** The row that another lies inside. */
interface Above extends Manner {
  row: VariableRow;
  value: Result;
}

const NO_SHAPE: Shape = { canOpen: false, length: undefined, isContainer: false };

async function textOf(parts: ViewNeeds, node: Node, manner: Manner): Promise<string | undefined> {
  const { value, summarised = [] } = node;
  if (summarised.length > 0) {
    const texts: string[] = [];
    for (const member of summarised.slice(0, SUMMARISED))
      texts.push(`${member.label} = ${await textOf(parts, member, manner)}`);
    return `{${texts.join(', ')}${summarised.length > SUMMARISED ? ', ...' : ''}}`;
  }
  if (!value) return node.text;
  const { format, isRaw } = manner;
  const style = { format, limits: ROW_LIMITS, options: isRaw ? { $RawValues: true } : {} };
  const { line } = await parts.values.showOrMark('', async () => value, style);
  return line.value.layOut(undefined, 0, true);
}

export async function variableRows(
  parts: ViewNeeds,
  { rowOptions, isInView, breakLiteral }: VariableView,
): Promise<{ activation: string; rows: VariableRow[] }> {
  const frame = await settle(() => parts.debuggee.frame());
  const rows: VariableRow[] = [];
  const visit = async (node: Node, key: string, above?: Above): Promise<void> => {
    const { value, format: own, summarised: _summarised, ...shown } = node;
    const options = { isRaw: !!above?.isRaw, ...rowOptions.get(key) };
    let format = own || above?.format || '';
    if (options.isHex !== undefined) format = options.isHex ? 'x' : '';
    const manner = { format, isRaw: options.isRaw };
    const shape = value ? await shapeOf(parts, value, options) : NO_SHAPE;
    const { canOpen } = shape;
    const isSeen = isInView(rows.length);
    const row: VariableRow = {
      ...shown,
      key,
      parent: above?.row.key,
      depth: above ? above.row.depth + 1 : 0,
      type: value ? String(value.type) : (node.type ?? ''),
      text: isSeen ? await textOf(parts, node, manner) : node.text,
      ...shape,
      isOpen: canOpen && !!options.isOpen,
      canList: isSeen && canOpen && !shape.isContainer && listIn(node) !== undefined,
      isLink: isSeen && !!value && !!above && isLinkOf(above.value, value),
    };
    rows.push(row);
    if (!value || !row.isOpen) return;
    const list = options.list && (await listNodes(parts.queue, node, options));
    if (list) row.text = list.summary;
    const broken = (literal: string) => breakLiteral(literal, row.depth + 1);
    const isText = !format && !options.count;
    const children = list
      ? list.nodes
      : await inside(parts, node, options, isText ? broken : undefined);
    for (const [i, child] of children.entries()) {
      const name = child.kind === 'text' ? `line ${i}` : (child.index ?? child.label);
      await visit(child, `${key}/${name}`, { row, value, ...manner });
    }
  };
  for (const node of await displayNodes(parts)) await visit(node, `display ${node.display}`);
  const variables = frame ? await settle(() => frameNodes(frame)) : [];
  for (const node of variables)
    await visit(node, `${frame?.name} ${node.label}${node.expression ? '' : ' hidden'}`);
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
