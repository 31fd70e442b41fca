// Which of glibc's objects a futex word belongs to. It goes by their layouts, which are in the
// public headers (bits/struct_mutex.h, struct_rwlock.h, thread-shared-types.h), so it needs no
// symbols. Each test is strict, since a program's own futexes and libc's inner locks must not pass
// for these. Everything here may throw Pending.

import { attempt } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';
import type { WaitRecord } from '../records/records.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import type { Stack } from '../stack/stack.ts';
import type { FutexCall } from './futex.ts';

export type LockKind = WaitRecord['kind'];

export interface Lock {
  kind: LockKind;
  address: bigint;
  /** The kernel's id of the thread that holds it, or that is to be joined. */
  holder?: number | undefined;
  /** Of an rwlock: how many threads hold it for reading. glibc does not record which. */
  readers?: number | undefined;
}

/** The largest id that Linux gives a thread. */
const ID_LIMIT = 1 << 22;
/** In the word of a robust or priority-inheriting mutex: the holder's id, and that others wait. */
const ID_MASK = 0x3fffffff;
const WAITERS = 0x80000000;

/** Bits of a mutex's kind. Above them are the flags for sharing and lock elision. */
const ROBUST = 16;
const INHERITS = 32;
const PROTECTS = 64;
const KIND_BITS = 0x3f3;
/** The word of any other mutex that is waited for, below the ceiling of one that protects. */
const CONTENDED = 2;
const CEILING_SHIFT = 19;

/** Bits of an rwlock's first word, above which is the number of readers. */
const WRITE_PHASE = 1;
const WRITE_LOCKED = 2;
const READERS_WAIT = 4;
const READER_SHIFT = 3;

/** A wait's own frames are searched this far up the stack, and this many frames out. */
const STACK_REACH = 512;
const FRAME_REACH = 3;

/** The 32-bit words of an object; none if it cannot be read. */
function wordsAt(memory: Memory, address: bigint, count: number): number[] {
  const word = (_: unknown, i: number): number =>
    Number(memory.fetchUnsigned('d', address + BigInt(4 * i), 4));
  return attempt(() => Array.from({ length: count }, word)) ?? [];
}

const isId = (value: number): boolean => value > 0 && value <= ID_LIMIT;

interface Mutex {
  word: number;
  kind: number;
  holder: number;
}

/** The fourth and fifth words of a mutex are its count of users and its kind, in either order. */
const kindIndex = ({ layout }: Memory): number => (layout.wordSize === 8 ? 4 : 3);

/** Undefined unless a locked mutex is there, with its holder recorded. */
function lockedMutexAt(memory: Memory, address: bigint): Mutex | undefined {
  const [word = 0, , owner = 0, fourth = 0, fifth = 0] = wordsAt(memory, address, 5);
  const [users, kind] = kindIndex(memory) === 4 ? [fourth, fifth] : [fifth, fourth];
  if (!word || kind & ~KIND_BITS || !isId(users)) return undefined;
  // The kernel marks the word when such a holder dies, while the field would still name it.
  const holder = kind & (ROBUST | INHERITS) ? word & ID_MASK : owner;
  return isId(holder) ? { word, kind, holder } : undefined;
}

/** Whether locking a mutex of some kind would make this call. */
function isCallFor({ kind }: Mutex, { operation, expected }: FutexCall): boolean {
  if (kind & INHERITS) return operation === 'inherit';
  if (operation !== 'wait') return false;
  if (kind & ROBUST) return expected > WAITERS;
  return (kind & PROTECTS ? expected % (1 << CEILING_SHIFT) : expected) === CONTENDED;
}

function asMutex(memory: Memory, address: bigint, call: FutexCall): Lock | undefined {
  const mutex = lockedMutexAt(memory, address);
  return mutex && isCallFor(mutex, call)
    ? { kind: 'mutex', address, holder: mutex.holder }
    : undefined;
}

/** A thread waits on the third word for a change of phase, on the fourth for another writer, and on
 * the first for a writer that has precedence. */
function asRwlock(memory: Memory, futex: bigint, { expected }: FutexCall): Lock | undefined {
  const offsets = expected & READERS_WAIT ? [0n] : [8n, 12n];
  for (const offset of offsets) {
    const address = futex - offset;
    const words = wordsAt(memory, address, 8);
    const [state = 0, , phase = 0, writers = 0] = words;
    const padding = words.slice(4, 6);
    const writer = words[memory.layout.wordSize === 8 ? 6 : 7] ?? 0;
    const readers = state >>> READER_SHIFT;
    // The third word repeats the phase. Bit 1 of it, and of the fourth, says that a thread waits.
    const isSound =
      state & WRITE_LOCKED &&
      phase <= 3 &&
      (phase & 1) === (state & WRITE_PHASE) &&
      [1, 3].includes(writers) &&
      !padding.some(Boolean) &&
      (state & WRITE_PHASE ? writer <= ID_LIMIT : writer === 0 && isId(readers));
    const isAwaited = offset === 0n || (expected >= 2 && words[Number(offset) / 4] === expected);
    if (!isSound || !isAwaited) continue;
    return state & WRITE_PHASE
      ? { kind: 'rwlock', address, holder: writer || undefined }
      : { kind: 'rwlock', address, readers };
  }
  return undefined;
}

/** A waiter sleeps on one of a condition's two words for signals, chosen by the lowest bit of its
 * place in the queue. The words start at this offset, the second from glibc 2.41 on. */
const SIGNALS_OFFSETS = [40n, 32n];

/** The condition's own bytes do not tell it from zeros. But in case it is cancelled, the waiter
 * keeps on its stack its 64-bit place in the queue, then the condition's address and that of
 * the mutex. */
function asCondition(stack: Stack, futex: bigint): Lock | undefined {
  const { memory, machine } = stack.program;
  const bottom = stack.top.sp + BigInt(machine.stackBias ?? 0);
  const word = BigInt(machine.wordSize);
  const step = Math.min(machine.wordSize, machine.alignLimit);
  const reach = STACK_REACH * (machine.window ? 2 : 1);
  for (let offset = 8; offset < reach; offset += step) {
    const slot = bottom + BigInt(offset);
    const address = attempt(() => memory.word(slot));
    if (address === undefined) return undefined;
    if (address > futex || futex - address > 44n) continue;
    const place = memory.fetchUnsigned('d', slot - 8n, 8);
    const isItsWord = SIGNALS_OFFSETS.some((each) => address + each + 4n * (place & 1n) === futex);
    const hasMutex = wordsAt(memory, memory.word(slot + word), 1).length > 0;
    if (isItsWord && hasMutex && place < 1n << 48n) return { kind: 'condition', address };
  }
  return undefined;
}

/** The kernel clears a word that holds a thread's id when the thread ends, and wakes the joiner. */
function asJoin(
  memory: Memory,
  address: bigint,
  { expected, isPrivate }: FutexCall,
  others: number[],
): Lock | undefined {
  const isJoin =
    !isPrivate && others.includes(expected) && wordsAt(memory, address, 1)[0] === expected;
  return isJoin ? { kind: 'join', address, holder: expected } : undefined;
}

/** What the innermost frames have put in registers that survive a call. A register that a frame
 * has not saved still holds some caller's value, and is left out. */
function keptByFrames({ top, program }: Stack): bigint[] {
  const frames: MachineFrame[] = [];
  for (let frame: MachineFrame | undefined = top; frame; frame = frame.stack.returnsTo(frame)) {
    const isUsers = frame.site.module?.hasOwnDebugInfo && frame.site.procedure();
    if (isUsers || frame.site.module !== top.site.module || frames.length === FRAME_REACH) break;
    frames.push(frame);
  }
  const values = frames.flatMap((frame) =>
    program.machine.preserved.flatMap(
      (number) =>
        attempt(() => (frame.saved(number) === 'same' ? undefined : frame.register(number))) ?? [],
    ),
  );
  return [...new Set(values)];
}

const onlyOne = <T>(found: T[]): T | undefined => (found.length === 1 ? found[0] : undefined);

/** The kernel refuses to close a cycle of priority-inheriting mutexes. glibc then makes the thread
 * wait for ever on a word of its own stack, and only its registers still lead to the mutex. They
 * point to its start, or to its kind, which glibc reads several times. */
function asRefusedMutex(stack: Stack, futex: bigint, { expected }: FutexCall): Lock | undefined {
  const { memory, machine } = stack.program;
  const height = futex - stack.top.sp - BigInt(machine.stackBias ?? 0);
  if (expected !== 0 || height < 0n || height > BigInt(STACK_REACH)) return undefined;
  const kindOffset = BigInt(4 * kindIndex(memory));
  const starts = new Set(keptByFrames(stack).flatMap((each) => [each, each - kindOffset]));
  const candidates = [...starts].flatMap((address): Lock[] => {
    const mutex = lockedMutexAt(memory, address);
    return mutex && mutex.kind & INHERITS ? [{ kind: 'mutex', address, holder: mutex.holder }] : [];
  });
  return onlyOne(candidates);
}

/** The object that a thread's futex call waits for, if it is one that glibc's layouts show.
 * `others` are the kernel's ids of the process's other threads. */
export function recogniseLock(stack: Stack, call: FutexCall, others: number[]): Lock | undefined {
  const { memory } = stack.program;
  const lockAt = (futex: bigint): Lock | undefined => {
    const mutex = asMutex(memory, futex, call);
    if (mutex || call.operation !== 'wait') return mutex;
    return (
      asJoin(memory, futex, call, others) ??
      asRwlock(memory, futex, call) ??
      asCondition(stack, futex) ??
      asRefusedMutex(stack, futex, call)
    );
  };
  if (call.address !== undefined) return lockAt(call.address);
  // The frames keep the word's address, since they would wait again after a signal.
  return onlyOne(keptByFrames(stack).flatMap((futex) => lockAt(futex) ?? []));
}
