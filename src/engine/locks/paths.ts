// C expressions for the parts of an object, and for what its pointers lead to.
// Everything here may throw Pending.

import { attempt } from '../../base/errors.ts';
import type { Location } from '../../memory/location.ts';
import { inData } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { LockKind } from './glibc.ts';

const KINDS_BY_TYPE = new Map<string | undefined, LockKind>([
  ['pthread_mutex_t', 'mutex'],
  ['mtx_t', 'mutex'],
  ['pthread_rwlock_t', 'rwlock'],
  ['pthread_cond_t', 'condition'],
  ['cnd_t', 'condition'],
  ['pthread_t', 'join'],
  ['thrd_t', 'join'],
  ['sem_t', 'semaphore'],
  ['pthread_barrier_t', 'barrier'],
  ['pthread_once_t', 'once'],
  ['once_flag', 'once'],
]);

/** Types are opened to this depth, and arrays looked through to this length. */
const NESTING_LIMIT = 12;
const ELEMENT_LIMIT = 1024;

/** An object of the program, with an expression that designates it. */
export interface Designated {
  path: string;
  type: CType;
  memory: Memory;
  location: Location;
}

/** The kind of lock that a type is, by any of its typedef names. */
export function kindOfType(type: CType): LockKind | undefined {
  let layer: CType | undefined = type;
  for (let depth = 0; layer && depth < NESTING_LIMIT; depth++, layer = layer.alias) {
    if (KINDS_BY_TYPE.has(layer.name)) return KINDS_BY_TYPE.get(layer.name);
  }
  return undefined;
}

const asOperand = (path: string): string => (path.startsWith('*') ? `(${path})` : path);

function memberPath(path: string, name: string | undefined): string {
  if (!name) return path;
  return path.startsWith('*') ? `${asOperand(path.slice(1))}->${name}` : `${path}.${name}`;
}

function membersOf(whole: Designated): Designated[] {
  const fields = whole.type.is('struct', 'union') ? whole.type.fields() : [];
  return fields
    .filter(({ bitSize }) => bitSize === undefined)
    .map(({ name, type, offset }) => {
      const location = whole.location.shifted(BigInt(offset));
      return { ...whole, path: memberPath(whole.path, name), type, location };
    });
}

/** `array` may be a pointer, if `start` is where it points. */
function elementOf(array: Designated, index: number, start = array.location): Designated {
  const type = array.type.target;
  const location = start.shifted(BigInt(index * (type.size ?? 0)));
  return { ...array, path: `${asOperand(array.path)}[${index}]`, type, location };
}

export const addressOf = ({ location, memory }: Designated): bigint | undefined =>
  attempt(() => location.address(memory));

/** An array with no stated length counts as a long one, so that flexible members are looked in. */
function extentOf(type: CType): number {
  const last = type.is('struct') ? type.fields().at(-1)?.type : type;
  const isOpen = !!last?.is('array') && !last.count;
  return (type.size ?? 0) + (isOpen ? ELEMENT_LIMIT * (last?.target.size ?? 0) : 0);
}

/** The part of an object that holds an address: a lock if there is one, or else a scalar. */
export function partAt(whole: Designated, address: bigint, depth = 0): Designated | undefined {
  const { type } = whole;
  const start = addressOf(whole);
  if (start === undefined || depth > NESTING_LIMIT) return undefined;
  const offset = Number(address - start);
  if (offset < 0 || offset >= extentOf(type)) return undefined;
  if (kindOfType(type) || !type.is('array', 'struct', 'union')) return whole;
  const inner = type.is('array')
    ? [elementOf(whole, Math.floor(offset / (type.target.size || 1)))]
    : membersOf(whole);
  const parts = inner.flatMap((each) => partAt(each, address, depth + 1) ?? []);
  return parts.find((each) => kindOfType(each.type)) ?? parts[0];
}

/** Every pointer and lock in an object. */
export function* leavesOf(whole: Designated, depth = 0): Generator<Designated> {
  const { type } = whole;
  if (kindOfType(type) || type.is('pointer')) yield whole;
  else if (depth > NESTING_LIMIT) return;
  else if (type.is('array')) {
    const mayHaveLeaves = kindOfType(type.target) || !type.target.is('integer', 'real', 'enum');
    const count = mayHaveLeaves ? Math.min(type.count ?? 0, ELEMENT_LIMIT) : 0;
    for (let i = 0; i < count; i++) {
      const element = attempt(() => elementOf(whole, i));
      if (element) yield* leavesOf(element, depth + 1);
    }
  } else {
    // The members of a structure that lies in one register cannot be told apart.
    for (const member of attempt(() => membersOf(whole)) ?? []) yield* leavesOf(member, depth + 1);
  }
}

/** The value of a pointer or a pthread_t. */
export const wordOf = ({ location, memory }: Designated): bigint | undefined =>
  attempt(() => location.fetchUnsigned(memory));

/** What a pointer points to. If that starts an array from malloc in which `wanted` lies, it is the
 * element that holds `wanted`. The word before such a block is its size, with three flags. */
export function targetOf(pointer: Designated, wanted: bigint): Designated | undefined {
  const { type, memory, path } = pointer;
  const size = type.is('pointer') && !type.target.is('function') ? type.target.size : 0;
  const start = size ? wordOf(pointer) : undefined;
  if (!size || !start) return undefined;
  const index = Number((wanted - start) / BigInt(size));
  if (index > 0 && index < ELEMENT_LIMIT) {
    const header = attempt(() => memory.word(start - BigInt(memory.layout.wordSize))) ?? 0n;
    const isInBlock = wanted - start < (header & ~7n) && header < 1n << 31n;
    if (isInBlock) return elementOf(pointer, index, inData(start));
  }
  return { path: `*${path}`, type: type.target, memory, location: inData(start) };
}
