// The rows inside an opened value: the children that its printer gives, or else its own parts.

import { Abandoned, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { type Child, Contents } from '../values/contents.ts';
import { mostDerived } from '../values/dynamic.ts';
import type { Result } from '../values/history.ts';
import type { ViewNeeds } from './needs.ts';
import { textLines } from './text-lines.ts';
import {
  childrenOf,
  grouped,
  members,
  type Node,
  note,
  PAGE,
  paged,
  pointee,
  type RowOptions,
} from './value-tree.ts';

/** How many children beyond the page are counted, of a list that keeps no count. */
const LOOK_AHEAD = 1000;
const KEY_LIMITS = { $ValueLimit: 4n, $StringLimit: 40n, $followpointers: 0n, $TextAddress: false };

export interface Shape {
  canOpen: boolean;
  /** How many children it has, if they are numbered and that is known. */
  length: number | undefined;
  /** Whether a printer gives its children. */
  isContainer: boolean;
}

/** The result, or a row that says why there is none. */
async function orProblem<T>(work: () => Promise<T>): Promise<T | { problem: Node }> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
    return { problem: note(error.message, 'problem') };
  }
}

interface Container {
  value: Result;
  expression: string | undefined;
  contents: Contents;
}

/** The container that a value is, or points to. One that is damaged opens into its members. */
async function containerIn(
  { values }: ViewNeeds,
  { value, expression }: Pick<Node, 'value' | 'expression'>,
  { isRaw, count }: RowOptions,
): Promise<Container | undefined> {
  if (!value || isRaw) return undefined;
  const open = async (held: Result, name: string | undefined) => {
    const contents = await orProblem(() => Contents.of(values, held));
    return contents instanceof Contents ? { value: held, expression: name, contents } : undefined;
  };
  const own = await open(value, expression);
  const target = own || count ? undefined : await settle(() => pointee(value));
  if (!target) return own;
  return open(target, value.type.reference ? expression : expression && `*${grouped(expression)}`);
}

export async function shapeOf(
  parts: ViewNeeds,
  value: Result,
  options: RowOptions,
): Promise<Shape> {
  const { contents } = (await containerIn(parts, { value, expression: undefined }, options)) ?? {};
  if (contents) {
    const isNumbered = !contents.has('label') && !isPointerLike(contents);
    const length = isNumbered ? contents.count : undefined;
    return { canOpen: contents.count !== 0, length, isContainer: true };
  }
  const { type } = value;
  const target = await settle(() => pointee(value));
  if (target && type.reference) return shapeOf(parts, target, options);
  const canOpen = type.is('struct', 'union', 'array') || !!target;
  const length = options.count ?? (type.is('array') ? type.count : undefined);
  return { canOpen, length, isContainer: false };
}

const isPointerLike = (contents: Contents): boolean =>
  contents.has('target') && !contents.has('child') && !contents.has('data');

async function childNode(
  { values }: ViewNeeds,
  { value: whole, expression: of, contents }: Container,
  { value, label, key }: Child,
  index: number,
): Promise<Node> {
  const byNumber = of && `$_child(${of}, ${index})`;
  if (key) {
    const text = (await values.print(key, { limits: KEY_LIMITS })).layOut();
    return { label: `[${text}]`, index, expression: byNumber, value };
  }
  if (label !== undefined) {
    const isSame = (member: Node): boolean =>
      member.label === label && String(member.value?.location) === String(value.location);
    const member = await settle(() => members(whole, of && `${grouped(of)}.`).find(isSame));
    return { label, index, expression: member?.expression ?? byNumber, value };
  }
  const isIndexed = contents.has('element') || contents.has('data');
  const expression = isIndexed ? of && `${grouped(of)}[${index}]` : byNumber;
  return { label: `[${index}]`, expression, value };
}

async function childNodes(
  parts: ViewNeeds,
  container: Container,
  { from: wanted = 0, pageSize = PAGE }: RowOptions,
): Promise<Node[]> {
  const { contents } = container;
  if (contents.count === undefined)
    await orProblem(() => contents.child(wanted + pageSize + LOOK_AHEAD));
  const count = contents.count ?? contents.walked;
  const from = Math.min(wanted, Math.max(count - 1, 0));
  const page: Node[] = [];
  // One step beyond the last child shows whether a list ends where it should.
  const end = from + pageSize < count ? from + pageSize : count + 1;
  for (let index = from; index < end; index++) {
    const child = await orProblem(() => contents.child(index));
    if (!child) break;
    if ('problem' in child) return [...paged(page, from, 0), child.problem];
    page.push(await childNode(parts, container, child, index));
  }
  const isLeast = contents.count === undefined && count > wanted + pageSize + LOOK_AHEAD;
  return paged(page, from, count, isLeast);
}

/** A container's characters as an array. */
async function textIn({ debuggee }: ViewNeeds, contents: Contents): Promise<Result | undefined> {
  const first = contents.has('text') ? await contents.child(0) : undefined;
  const { value } = first ?? {};
  return value && { ...value, type: debuggee.types.arrayOf(value.type, contents.count) };
}

/** One page of what a value opens into. With `broken`, a string opens into lines. */
export async function inside(
  parts: ViewNeeds,
  node: Node,
  options: RowOptions,
  broken?: (literal: string) => string[],
): Promise<Node[]> {
  const { value, expression } = node;
  if (!value) return [];
  const container = await containerIn(parts, node, options);
  const text = container ? await textIn(parts, container.contents) : value;
  const lines = broken && text && (await settle(() => textLines(text, options, broken)));
  if (lines) return lines;
  const whole = (target: Result): Result =>
    options.isRaw ? target : mostDerived(parts.debuggee, target);
  if (!container) return settle(() => childrenOf(value, expression, options, whole));
  if (!isPointerLike(container.contents)) return childNodes(parts, container, options);

  const target = (await container.contents.child(0))?.value;
  const of = container.expression && `*${grouped(container.expression)}`;
  const pointed = { label: '*', expression: of, value: target };
  if (!target?.type.is('struct', 'union')) return target ? [pointed] : [];
  // A pointer that leads to another is opened by the user, as the two may lead to each other.
  const next = await containerIn(parts, pointed, options);
  return next && isPointerLike(next.contents) ? [pointed] : inside(parts, pointed, options, broken);
}
