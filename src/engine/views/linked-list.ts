// Following a linked list, so that its nodes can be shown one under another.

import { hex } from '../../base/bytes.ts';
import { attempt, Unavailable } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import { inData } from '../../memory/location.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { Queue } from '../queue/queue.ts';
import type { Result } from '../values/history.ts';
import { grouped, members, type Node, note, PAGE, paged, type RowOptions } from './value-tree.ts';

/** How many nodes beyond the page are counted. */
const LOOK_AHEAD = 1000;
/** Links are sought in members nested this deeply, as <sys/queue.h> has them. */
const NESTING_LIMIT = 2;
/** Nodes further on than this are named by their address, and not by a chain of links. */
const CHAIN_LIMIT = 3;
const FORWARD = /next|nxt|cdr|succ|flink|fwd|forw|rest/i;
const BACKWARD = /prev|prv|pred|blink|back|parent|last|tail/i;

/** A member that points to a structure, with the path to it, such as `entries.tqe_next`. */
interface Link {
  path: string;
  pointer: Result;
}

/** Each unit has its own copy of a type, so they are compared by name. */
const isSameRecord = (a: CType, b: CType): boolean =>
  a.is('struct', 'union') && String(a.bare) === String(b.bare) && a.size === b.size;

function pointersIn(value: Result, prefix = '', depth = 0): Link[] {
  return members(value, undefined).flatMap(({ label, value: member }) => {
    if (member?.type.is('pointer')) return { path: prefix + label, pointer: member };
    const isNested = member?.type.is('struct', 'union') && depth < NESTING_LIMIT;
    return member && isNested ? pointersIn(member, `${prefix}${label}.`, depth + 1) : [];
  });
}

/** Those whose names say that they lead onward come first. */
function likeliestFirst(links: Link[]): Link[] {
  const rank = ({ path }: Link): number => Number(BACKWARD.test(path)) - Number(FORWARD.test(path));
  return links.toSorted((a, b) => rank(a) - rank(b));
}

/** A structure's pointers to others of its kind; a `void *` counts if it is named as a link. */
function linksOf(node: Result): Link[] {
  const isLink = ({ path, pointer: { type } }: Link): boolean =>
    isSameRecord(type.target, node.type) || (type.target.is('void') && FORWARD.test(path));
  return node.type.is('struct', 'union') ? likeliestFirst(pointersIn(node).filter(isLink)) : [];
}

/** The structure that a value is, or for a pointer one that it might point to. Nothing is read. */
const recordOf = (value: Result): Result =>
  value.type.is('pointer') ? { ...value, type: value.type.target, location: inData(0n) } : value;

/** Whether a member points to another of the structure that holds it. */
export const isLinkOf = (owner: Result, { type }: Result): boolean =>
  type.is('pointer') && isSameRecord(type.target, recordOf(owner).type);

/** The path to a list's head within a value: empty if the value is itself a node, or points to
 * one. Undefined if it leads to no list. */
export function listIn({ value }: Node): string | undefined {
  const record = value && recordOf(value);
  if (!record?.type.is('struct', 'union')) return undefined;
  // A structure whose members lie where its contents say cannot be looked into without reading it.
  return attempt(() => {
    if (linksOf(record).length > 0) return '';
    const heads = pointersIn(record).filter(({ pointer }) => linksOf(recordOf(pointer)).length > 0);
    return likeliestFirst(heads)[0]?.path;
  });
}

/** May throw Pending. */
const addressIn = ({ memory, location, type }: Result): bigint =>
  type.is('pointer') ? location.fetchUnsigned(memory, type.size) : location.address(memory);

const memberOf = ({ value, expression }: Node, path: string): string | undefined =>
  expression && `${grouped(expression)}${value?.type.is('pointer') ? '->' : '.'}${path}`;

/** The first node, or the pointer to it. May throw Pending. */
function headOf(start: Node, value: Result, path: string): Node {
  if (!path) return start;
  const record = { ...recordOf(value), location: inData(addressIn(value)) };
  const head = pointersIn(record).find((each) => each.path === path);
  return { label: path, expression: memberOf(start, path), value: head?.pointer };
}

interface Walk {
  /** Of each node, in order. */
  addresses: bigint[];
  /** Why it ended other than at a null pointer. */
  end?: Node | 'limit';
}

async function walk(
  queue: Queue,
  first: bigint,
  limit: number,
  after: (address: bigint) => bigint,
): Promise<Walk> {
  const indexes = new Map<bigint, number>();
  const ended = (end?: Walk['end']): Walk => ({
    addresses: [...indexes.keys()],
    ...(end && { end }),
  });
  for (let address = first; address !== 0n; ) {
    const seen = indexes.get(address);
    if (seen !== undefined) return ended(note(`leads back to [${seen}]`));
    if (indexes.size === limit) return ended('limit');
    if (indexes.size % LOOK_AHEAD === LOOK_AHEAD - 1) await breathe();
    queue.checkCancelled();
    const here = address;
    try {
      address = await settle(() => after(here));
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      return ended(note(`${hex(here)} cannot be read`, 'problem'));
    }
    indexes.set(here, indexes.size);
  }
  return ended();
}

function summaryOf({ addresses: { length }, end }: Walk, path: string): string {
  const count = `${plural(length, 'node')} by ${path}`;
  if (end === 'limit') return `over ${count}`;
  return end ? `${count}, ${end.kind === 'problem' ? 'damaged' : 'circular'}` : count;
}

/** One page of the list that a value leads to, and words for the whole; undefined if none. */
export async function listNodes(
  queue: Queue,
  start: Node,
  { list, from: wanted = 0 }: RowOptions,
): Promise<{ summary: string; nodes: Node[] } | undefined> {
  const { value } = start;
  const path = listIn(start);
  if (!value || path === undefined) return undefined;
  // A structure that is in registers, or optimised out, has no address to start from.
  const head = await settle(() => attempt(() => headOf(start, value, path)));
  const origin = head?.value;
  const first = origin && (await settle(() => attempt(() => addressIn(origin))));
  if (!head || !origin || first === undefined) return undefined;
  const nodeAt = (address: bigint): Result => ({ ...recordOf(origin), location: inData(address) });
  const links = linksOf(nodeAt(0n));
  const link = links.find((each) => each.path === list?.link) ?? links[0];
  if (!link) return undefined;

  const { memory, location, type } = link.pointer;
  const after = (address: bigint) => location.shifted(address).fetchUnsigned(memory, type.size);
  const found = await walk(queue, first, wanted + PAGE + LOOK_AHEAD, after);
  const { addresses, end } = found;
  const expressionOf = (index: number, address: bigint): string | undefined => {
    if (index > CHAIN_LIMIT || type.target.is('void'))
      return `*(${nodeAt(0n).type} *)${hex(address)}`;
    if (index === 0 && !origin.type.is('pointer')) return head.expression;
    const chain = index ? memberOf(head, Array(index).fill(link.path).join('->')) : head.expression;
    return chain && `*${grouped(chain)}`;
  };
  const isLink = ({ label }: Node): boolean => links.some((each) => each.path === label);
  const from = Math.min(wanted, Math.max(addresses.length - 1, 0));
  const page = addresses.slice(from, from + PAGE).map((address, i): Node => {
    const node = nodeAt(address);
    const summarised = members(node, undefined).filter((member) => !isLink(member));
    const expression = expressionOf(from + i, address);
    return { label: `[${from + i}]`, expression, value: node, summarised };
  });
  const nodes = paged(page, from, addresses.length, end === 'limit');
  if (end && end !== 'limit' && from + PAGE >= addresses.length) nodes.push(end);
  return { summary: summaryOf(found, link.path), nodes };
}
