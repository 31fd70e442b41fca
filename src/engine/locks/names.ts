// What the program calls a lock. In order of preference that is a static variable or a part of one,
// a local of any thread or a part of one, or something that the waiter's variables point to.
// Everything here may throw Pending.

import { attempt } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import type { Linker } from '../../symbols/linker.ts';
import { sourceName } from '../../symbols/table/demangle.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { FrameMemory } from '../../symbols/table/where.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Stack } from '../stack/stack.ts';
import { variableIn } from '../values/evaluator.ts';
import type { Lock, LockKind } from './glibc.ts';
import {
  addressOf,
  type Designated,
  kindOfType,
  leavesOf,
  partAt,
  targetOf,
  wordOf,
} from './paths.ts';

/** A lock that lies on a stack is sought in this many of its frames, and this many bytes. */
const FRAME_LIMIT = 200;
const STACK_REACH = 1n << 23n;
/** Pointers are followed from the locals of the waiter's innermost frames, and from the static
 * variables of fewer frames' files. Each frame may cost the reading of a large unit. */
const FRAMES_FOR_LOCALS = 5;
const FRAMES_FOR_GLOBALS = 2;
/** A search follows this many pointers in a row, and looks at this many in all. */
const CHAIN_LIMIT = 4;
const POINTER_LIMIT = 2000;
/** A pthread_t points to a thread's descriptor. The word that a joiner awaits is this near. */
const DESCRIPTOR_SIZE = 2048n;

export interface LockName {
  /** A C expression, or failing that the linker's symbol with an offset. */
  path: string;
  /** What its type says that it is. */
  kind?: LockKind | undefined;
  /** The function among whose locals the expression has its meaning. */
  scope?: string | undefined;
}

type Scoped = Designated & Pick<LockName, 'scope'>;

function variable(memory: FrameMemory, symbol: Entry | undefined): Designated[] {
  if (symbol?.kind !== 'variable' || !symbol.where) return [];
  const found = attempt(() => variableIn(memory, symbol));
  return found ? [{ ...found, path: symbol.name }] : [];
}

/** A stack's innermost frames that have variables. Those of the system's libraries are left out,
 * even if their debug files are installed. */
function ownFrames(stack: Stack, count: number): Frame[] {
  const [own] = stack.program.linker.ranks();
  const frames: Frame[] = [];
  stack.find((frame) => {
    const { module } = frame.machine.site;
    if (module && own.includes(module) && frame.layer) frames.push(frame);
    return frames.length === count || frame.index === FRAME_LIMIT;
  });
  return frames;
}

function localsOf(frame: Frame): Scoped[] {
  const symbols = attempt(() => frame.layer?.scopes.flatMap((scope) => scope.symbols())) ?? [];
  return symbols
    .flatMap((symbol) => variable(frame.memory, symbol))
    .map((each) => ({ ...each, scope: frame.name }));
}

/** The variables at the top level of the files that some frames are in. */
function globalsOf(frames: Frame[]): Designated[] {
  const units = new Map(frames.map(({ machine, memory }) => [machine.site.unit(), memory]));
  return [...units].flatMap(([unit, memory]) =>
    (attempt(() => unit?.names('symbols')) ?? []).flatMap((name) =>
      variable(
        memory,
        attempt(() => unit?.lookup(name)),
      ),
    ),
  );
}

/** Names the locks of one stop. */
export class LockNames {
  constructor(
    private readonly linker: Linker,
    private readonly stacks: Stack[],
  ) {}

  nameOf(lock: Lock, waiter: Stack): LockName | undefined {
    if (lock.kind === 'join') return reachedFrom(waiter, lock);
    return this.inStatic(lock, waiter) ?? this.inLocal(lock) ?? reachedFrom(waiter, lock);
  }

  private inStatic(lock: Lock, waiter: Stack): LockName | undefined {
    const module = this.linker.moduleAt(lock.address);
    const symbol = module?.symbolAt(module.linked(lock.address));
    if (!module || !symbol) return undefined;
    const name = sourceName(symbol.name);
    const units = module.table?.unitsNaming(name) ?? [];
    const globals = units.flatMap((unit) => variable(waiter.top.memory, unit.lookup(name)));
    const path = this.linker.addressName(lock.address);
    // A function's static variable has a symbol such as `guard.0`, and is found among its locals.
    return (
      firstPart(globals, lock) ??
      firstPart(ownFrames(waiter, FRAMES_FOR_LOCALS).flatMap(localsOf), lock) ??
      (path ? { path: path.replace(/\.\d+(?=\+|$)/, '') } : undefined)
    );
  }

  private readonly stacksDownward = lazy(() =>
    this.stacks.toSorted((a, b) => Number(b.top.sp - a.top.sp)),
  );

  /** Only the nearest stack that ends below an address can hold it. */
  private inLocal(lock: Lock): LockName | undefined {
    const stack = this.stacksDownward().find(({ top }) => top.sp <= lock.address);
    const isNear = stack && lock.address - stack.top.sp < STACK_REACH;
    const frames = isNear ? ownFrames(stack, FRAME_LIMIT) : [];
    const holder = frames.find(({ machine }) => lock.address < frameEnd(machine));
    const sharers = frames.filter(({ machine }) => machine === holder?.machine);
    return firstPart(sharers.flatMap(localsOf), lock);
  }
}

const frameEnd = (frame: MachineFrame): bigint => attempt(() => frame.cfa()) ?? 0n;

function reachedFrom(waiter: Stack, lock: Lock): LockName | undefined {
  const frames = ownFrames(waiter, FRAMES_FOR_LOCALS);
  const byLocals = search(frames.flatMap(localsOf), lock);
  if (byLocals && !isBarePointer(byLocals)) return byLocals;
  return search(globalsOf(frames.slice(0, FRAMES_FOR_GLOBALS)), lock, byLocals);
}

const nameFor = ({ path, type, scope }: Scoped): LockName => ({
  path,
  kind: kindOfType(type),
  scope,
});

/** The part of an object that is the lock. A bare futex may be any integer, or be inside a lock. */
function lockIn(whole: Scoped, { kind, address }: Lock): Scoped | undefined {
  const part = attempt(() => partAt(whole, address));
  if (!part) return undefined;
  const declared = kindOfType(part.type);
  const isAt = addressOf(part) === address;
  const isFutexWord = isAt && part.type.size === 4;
  const fits = kind === 'futex' ? !!declared || isFutexWord : declared === kind && isAt;
  return fits ? part : undefined;
}

function firstPart(objects: Scoped[], lock: Lock): LockName | undefined {
  const [part] = objects.flatMap((each) => lockIn(each, lock) ?? []);
  return part && nameFor(part);
}

function isJoinedBy(leaf: Designated, { address }: Lock): boolean {
  const descriptor = kindOfType(leaf.type) === 'join' ? wordOf(leaf) : undefined;
  return !!descriptor && descriptor < address && address < descriptor + DESCRIPTOR_SIZE;
}

/** `*m`, as in a wrapper of pthread_mutex_lock, says less than its caller's `account->lock`. */
const isBarePointer = ({ path }: LockName): boolean => /^\*[\w$]+$/.test(path);

/** Follows pointers breadth first, so that the name is a shortest one. With a bare pointer in hand,
 * perhaps the `known` one, it tries no longer chain for a better name. */
function search(roots: Scoped[], lock: Lock, known?: LockName): LockName | undefined {
  const seen = new Set<string>();
  let bare = known;
  let budget = POINTER_LIMIT;
  let objects = roots;
  for (let chain = 0; chain < CHAIN_LIMIT; chain++) {
    const next: Scoped[] = [];
    for (const object of objects) {
      for (const leaf of leavesOf(object)) {
        if (lock.kind === 'join' && isJoinedBy(leaf, lock)) return nameFor(leaf);
        if (budget-- <= 0) return bare;
        const pointee = targetOf(leaf, lock.address);
        if (!pointee) continue;
        const target = { ...pointee, scope: object.scope };
        const name = lock.kind === 'join' ? undefined : firstPart([target], lock);
        if (name && !isBarePointer(name)) return name;
        bare ??= name;
        const key = `${addressOf(target)} ${target.type}`;
        if (!seen.has(key)) next.push(target);
        seen.add(key);
      }
    }
    if (bare) break;
    objects = next;
  }
  return bare;
}
