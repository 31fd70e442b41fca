// Finding exceptions in libstdc++ and libc++abi, which need no debug information for it. The
// layouts are those of the Itanium C++ ABI's chapter on exception handling, and of its EHABI form.

import { attempt } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';
import { PT } from '../../symbols/elf/file.ts';
import type { ExceptionRuntime, RuntimeThread, Thrown } from '../common/runtime.ts';
import { describeThrown, isTypeInfo, typeInfoOf } from './thrown.ts';

/** The unwinder's header ends the runtime's own, which is no longer than this many words. */
const HEADER_WORDS = 16;
/** No more of a module's thread-local data than this is searched. */
const THREAD_LOCAL_LIMIT = 1 << 14;
/** glibc keeps the first values of pthread_setspecific this near the thread pointer. */
const DESCRIPTOR_REACH = 2400;

interface Header {
  address: bigint;
  isLlvm: boolean;
  /** It stands for another exception, which an exception_ptr holds. */
  isDependent: boolean;
  /** EHABI's header is larger, and has the class in bytes where the other has a 64-bit number. */
  isEhabi: boolean;
}

/** An unwinder's header begins with the exception's class, which names its vendor and language. */
function headerAt(memory: Memory, address: bigint): Header | undefined {
  const bytes = Buffer.from(attempt(() => memory.fetch('d', address, 8)) ?? []);
  const match = (text: Buffer): string[] | null =>
    /^(GNUC|CLNG)C\+\+(.)$/s.exec(text.toString('latin1'));
  const inOrder = match(bytes);
  const [, vendor, last] = inOrder ?? match(bytes.reverse()) ?? [];
  if (!vendor) return undefined;
  const isEhabi = !!inOrder && memory.layout.littleEndian;
  return { address, isLlvm: vendor === 'CLNG', isDependent: last !== '\0', isEhabi };
}

/** How far the type is before the unwinder's header, and the object after it. With 32-bit words
 * both depend on the machine's strictest alignment, so there are several to try. */
function distances({ layout }: Memory, isEhabi: boolean): { types: bigint[]; objects: bigint[] } {
  if (layout.wordSize === 8) return { types: [80n], objects: [32n] };
  return isEhabi
    ? { types: [32n], objects: [88n] }
    : { types: [44n, 48n], objects: [20n, 24n, 32n] };
}

/** The exception whose thrown object is at an address. */
function withObject(thread: RuntimeThread, object: bigint): Thrown | undefined {
  const { memory } = thread;
  const header = [20n, 24n, 32n, 88n].map((size) => headerAt(memory, object - size)).find(Boolean);
  return header && !header.isDependent ? readPrimary(thread, header, object) : undefined;
}

function readPrimary(thread: RuntimeThread, header: Header, known?: bigint): Thrown | undefined {
  const { memory } = thread;
  const { types, objects } = distances(memory, header.isEhabi);
  const type = types
    .map((distance) => memory.word(header.address - distance))
    .find((candidate) => isTypeInfo(memory, candidate));
  if (type === undefined) return undefined;
  const places = objects.map((distance) => header.address + distance);
  const isObject = (place: bigint): boolean =>
    places.length === 1 || attempt(() => typeInfoOf(memory, place)) === type;
  return describeThrown(thread, type, known ?? places.find(isObject));
}

function withHeader(thread: RuntimeThread, address: bigint): Thrown | undefined {
  const { memory } = thread;
  const header = headerAt(memory, address);
  if (!header?.isDependent) return header && readPrimary(thread, header);
  // libstdc++ has the primary exception's object where the type would be.
  const inLlvm = memory.layout.wordSize === 8 ? 88n : 4n;
  const places = header.isLlvm ? [inLlvm] : distances(memory, header.isEhabi).types;
  return places.map((at) => withObject(thread, memory.word(address - at))).find(Boolean);
}

function wordsIn(memory: Memory, start: bigint, size: number): bigint[] {
  const words = Array.from({ length: Math.floor(size / memory.layout.wordSize) }, (_, i) =>
    attempt(() => memory.word(start + BigInt(i * memory.layout.wordSize))),
  );
  return [...new Set(words)].flatMap((word) => word || []);
}

/** Each thread has a list of the exceptions that it is handling, in a variable that a stripped
 * library does not name. So this gives every word that may be the head of that list: libstdc++
 * keeps it in thread-local data, and libc++abi in a block that a thread-specific key leads to. */
function possibleHeads({ linker, memory, threadLocalBlock }: RuntimeThread): bigint[] {
  const module = linker.linkerSymbol('__cxa_begin_catch')?.module;
  if (!module) return [];
  const size = Math.min(module.elf.segment(PT.TLS)?.size ?? 0, THREAD_LOCAL_LIMIT);
  const local = attempt(() => wordsIn(memory, threadLocalBlock(module), size)) ?? [];
  if (!module.addressOf('__cxa_rethrow_primary_exception')) return local;
  const { pointer, bias = 0, blocksLieBelow } = linker.machine.threadLocal;
  const start = memory.register(pointer) - BigInt(bias + (blocksLieBelow ? 0 : DESCRIPTOR_REACH));
  const blocks = wordsIn(memory, start, DESCRIPTOR_REACH);
  return [...local, ...blocks.flatMap((block) => wordsIn(memory, block, memory.layout.wordSize))];
}

function current(thread: RuntimeThread): Thrown | undefined {
  const { memory } = thread;
  for (const head of possibleHeads(thread)) {
    for (let words = HEADER_WORDS / 2; words <= HEADER_WORDS; words++) {
      const address = head + BigInt(words * memory.layout.wordSize);
      const thrown = attempt(() => withHeader(thread, address));
      if (thrown) return thrown;
    }
  }
  return undefined;
}

/** An exception_ptr is passed by reference, and is the address of the thrown object. */
const fromPointer = (thread: RuntimeThread): Thrown | undefined =>
  withObject(thread, thread.memory.word(thread.argument(0)));

export const CXX_EXCEPTIONS: ExceptionRuntime = {
  hooks: {
    throw: {
      __cxa_throw: (thread) => describeThrown(thread, thread.argument(1), thread.argument(0)),
    },
    rethrow: {
      __cxa_rethrow: current,
      _ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE: fromPointer,
      _ZSt17rethrow_exceptionSt13exception_ptr: fromPointer,
    },
    catch: { __cxa_begin_catch: (thread) => withHeader(thread, thread.argument(0)) },
  },
  terminators: /^(_ZSt9terminatev|__cxa_((re)?throw|call_terminate)|__gxx_personality_v0)\b/,
  current,
  withHeader,
  disposers: ['__cxa_begin_catch', '__cxa_end_catch'],
};
