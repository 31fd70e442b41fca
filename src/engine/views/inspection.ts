// Values that a front end opens one at a time, in any frame, wherever the focus is.

import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { type Compiled, compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import { Bound } from '../../memory/location.ts';
import { type Entries, Name, PsArray } from '../../ps/objects.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Frame } from '../stack/frame.ts';
import type { Focus } from '../state/stop.ts';
import { variablesOf } from '../values/describe.ts';
import { variableIn } from '../values/evaluator.ts';
import type { Result } from '../values/history.ts';
import { type NameScope, viewFrom } from '../values/scope.ts';
import { frameAt } from './frames.ts';
import { inside, shapeOf } from './inside.ts';
import type { ViewNeeds } from './needs.ts';
import { registerRow } from './registers.ts';
import { WHOLE_LIMITS } from './value-text.ts';
import type { Node } from './value-tree.ts';
import { IN_PANE } from './variables.ts';

const ROW_LIMITS: Entries = { ...IN_PANE, $ValueLimit: 32n, $StringLimit: 200n };

/** Stands for the value that is being assigned to, which may have no name. */
const TARGET = '$_assigned';

export type VariableKind = 'locals' | 'globals' | 'registers';

export interface Showing {
  /** A letter, as in `p/x`. */
  format: string;
  /** It is not cut to the length of a row. */
  isWhole?: boolean;
}

/** A value at one stop. Its methods look at the program, and so wait their turn as views do. */
export interface Inspected {
  name: string;
  /** Undefined if there is none for it. */
  expression: string | undefined;
  type: string;
  text: string;
  /** Where it lies, if that is in memory. */
  extent: { address: bigint; size: number } | undefined;
  /** Of a pointer. */
  target: bigint | undefined;
  canOpen: boolean;
  /** How many children it has, if they are numbered and that is known. */
  length: number | undefined;
  children(from: number, count: number, showing: Showing): Promise<Children>;
  /** Gives it the value of an expression, and gives it as it then is. */
  assign(source: string, showing: Showing): Promise<Inspected>;
}

export interface Children {
  items: Inspected[];
  /** Where the next page starts, if there is one. */
  next: number | undefined;
}

interface Site {
  parts: ViewNeeds;
  frame: Frame | undefined;
}

async function siteAt(parts: ViewNeeds, focus: Focus): Promise<Site> {
  return { parts, frame: parts.debuggee.process && (await frameAt(parts, focus)) };
}

const scopeOf = ({ parts, frame }: Site): Promise<NameScope> =>
  settle(() => parts.values.scope(viewFrom(frame)));

/** A call that stops is unwound, and is an error. */
async function run(site: Site, scope: NameScope, compiled: Compiled, expression: string) {
  const thread = site.frame?.machine.stack.thread;
  const caller = { expression, manner: 'unwind', thread } as const;
  try {
    return await site.parts.values.result(compiled, scope.memory, caller);
  } finally {
    if (mayChangeProgram(compiled)) site.parts.debuggee.process?.forgetRegisters();
  }
}

/** To give a literal an address, ldb calls the program's allocator. */
const placesLiteral = (code: unknown): boolean =>
  code instanceof PsArray
    ? code.items.some(placesLiteral)
    : code instanceof Name && code.text === 'Materialize';

const mayChangeProgram = ({ tree, code }: Compiled): boolean =>
  contains(tree, 'call', 'assign', 'remember') || placesLiteral(code);

async function assign(site: Site, { memory, location, type }: Result, source: string) {
  const scope = await scopeOf(site);
  const usual = scope.dollar.bind(scope);
  scope.dollar = (name) =>
    name === TARGET ? { op: 'located', type, location: new Bound(memory, location) } : usual(name);
  const compile = (): Compiled => {
    try {
      return compileExpression(`${TARGET} = ${source}`, scope);
    } catch (error) {
      if (!(error instanceof LdbError)) throw error;
      throw new LdbError(error.message.replace(/^column \d+: /, ''));
    }
  };
  const compiled = await settle(compile);
  if (compiled.tree.op === 'comma') throw new LdbError(`${source} is more than one value`);
  await run(site, scope, compiled, source);
}

async function childrenOf(site: Site, node: Node, from: number, count: number, showing: Showing) {
  const rows = await inside(site.parts, node, { from, pageSize: count });
  const links = rows.flatMap(({ page }) => page ?? []);
  const all = rows.filter(({ page }) => page === undefined);
  // A structure's members come all at once, with no link to a page before.
  const wanted = links.length > 0 ? all : all.slice(from, from + count);
  const hasMore = links.length === 0 && from + count < all.length;
  return {
    items: await inspectedAll(site, wanted, showing),
    next: hasMore ? from + count : links.find((page) => page > from),
  };
}

async function inspected(site: Site, node: Node, showing: Showing): Promise<Inspected> {
  const { parts } = site;
  const { value, label, expression, kind } = node;
  const limits: Entries = showing.isWhole ? WHOLE_LIMITS : ROW_LIMITS;
  const style = { format: showing.format, limits };
  const shown = value && (await parts.values.showOrMark('', async () => value, style));
  const shape = value && (await shapeOf(parts, value, {}));
  const addressOf = (of: Result | undefined): bigint | undefined =>
    attempt(() => of?.location.address(of.memory));
  const address = await settle(() => addressOf(value));
  const size = value?.type.size;
  return {
    name: kind ? `<${kind}>` : label,
    expression,
    type: value ? String(value.type) : '',
    text: node.text ?? shown?.record.text ?? (kind ? label : '<unavailable>'),
    extent: address !== undefined && size ? { address, size } : undefined,
    target: await settle(() =>
      value?.type.is('pointer')
        ? attempt(() => value.location.fetchUnsigned(value.memory, value.type.size))
        : undefined,
    ),
    canOpen: !!shape?.canOpen,
    length: shape?.length,
    children: async (from, count, how) =>
      from >= (shape?.length ?? Number.POSITIVE_INFINITY)
        ? { items: [], next: undefined }
        : childrenOf(site, node, from, count, how),
    async assign(source, how) {
      if (!value) throw new LdbError(`${label} has no value to change`);
      await assign(site, value, source);
      return inspected(site, { ...node, text: undefined }, how);
    },
  };
}

async function inspectedAll(site: Site, nodes: Node[], showing: Showing): Promise<Inspected[]> {
  const { queue } = site.parts;
  const all: Inspected[] = [];
  for (const node of nodes) {
    await queue.giveWay(queue.current.context);
    all.push(await inspected(site, node, showing));
  }
  return all;
}

/** Those of the frame's own source file. */
function globalsOf(frame: Frame): Entry[] {
  const unit = frame.machine.site.unit();
  const entries = unit?.names('symbols').flatMap((name) => unit.lookup(name) ?? []) ?? [];
  return entries.filter(({ kind, isDeclaration }) => kind === 'variable' && !isDeclaration);
}

/** May throw Pending. */
function nodesOf(frame: Frame, scope: NameScope, kind: VariableKind): Node[] {
  const { memory } = frame;
  if (kind === 'registers') {
    return scope.types.machine.registers.filter(isGeneral).map((register) => {
      const { name, value: bits, meaning } = registerRow(frame, register);
      const held = scope.dollar(`$${name}`);
      return {
        label: name,
        expression: `$${name}`,
        value: held?.op === 'located' ? { ...held, memory } : undefined,
        text: bits ? `${bits} ${meaning}`.trim() : '<not saved>',
      };
    });
  }
  const own = [...variablesOf(frame, 'arguments'), ...variablesOf(frame, 'locals')];
  const visible = scope.locals();
  return (kind === 'locals' ? own : globalsOf(frame)).map((symbol) => {
    const { name, place } = symbol;
    const isHidden = (visible.find((each) => each.name === name) ?? symbol) !== symbol;
    return {
      label: isHidden && kind === 'locals' ? `${name} (line ${place?.line ?? '?'})` : name,
      expression: isHidden ? undefined : name,
      value: attempt(() => variableIn(memory, symbol)),
    };
  });
}

export async function frameVariables(
  parts: ViewNeeds,
  focus: Focus,
  kind: VariableKind,
  { from, count }: { from: number; count: number },
  showing: Showing,
): Promise<Children> {
  const frame = await frameAt(parts, focus);
  const site = { parts, frame };
  const scope = await scopeOf(site);
  const nodes = await settle(() => nodesOf(frame, scope, kind));
  return {
    items: await inspectedAll(site, nodes.slice(from, from + count), showing),
    next: from + count < nodes.length ? from + count : undefined,
  };
}

/** What an expression is, found without evaluating it. It fails if the text is no expression. */
export async function expressionTraits(parts: ViewNeeds, focus: Focus, expression: string) {
  const scope = await scopeOf(await siteAt(parts, focus));
  const compiled = await settle(() => compileExpression(expression, scope));
  const [name] = /^[A-Za-z_]\w*/.exec(expression) ?? [];
  const isForeign = !!name && !scope.usesFrame && !(await settle(() => scope.find(name)));
  return {
    isFunction: compiled.type.is('function'),
    /** It begins with a name that only the system's libraries have. */
    isForeign,
    usesFrame: scope.usesFrame,
    mayChangeProgram: mayChangeProgram(compiled),
  };
}

/** The value is kept out of the history. */
export async function inspect(
  parts: ViewNeeds,
  focus: Focus,
  expression: string,
  showing: Showing,
): Promise<Inspected> {
  const site = await siteAt(parts, focus);
  const scope = await scopeOf(site);
  const compiled = await settle(() => compileExpression(expression, scope));
  const value = await run(site, scope, compiled, expression);
  return inspected(site, { label: expression, expression, value }, showing);
}
