// The type and the message of a thrown object, from its run-time type information (the Itanium C++
// ABI, §2.9.5).

import { attempt } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';
import { demangle } from '../../symbols/table/demangle.ts';
import type { RuntimeThread, Thrown } from '../common/runtime.ts';

const TEXT_LIMIT = 1000;
/** Damaged information may describe a hierarchy with no end. */
const BASE_LIMIT = 200;
const IS_VIRTUAL_BASE = 1n;

/** std::exception's virtual functions are its two destructors, and then this. */
export const WHAT_SLOT = 2;

/** The virtual tables of the classes whose `what` gives the pointer that follows the table's own,
 * in both libraries. A table's functions begin at its third word. */
const HOLDERS_OF_TEXT = ['_ZTVSt13runtime_error', '_ZTVSt11logic_error'];

const wordAt = (memory: Memory, address: bigint, index: number): bigint =>
  memory.word(address + BigInt(index * memory.layout.wordSize));

/** Of a polymorphic object. */
export const typeInfoOf = (memory: Memory, object: bigint): bigint =>
  wordAt(memory, memory.word(object), -1);

/** g++ puts a star before the name of a type that is local to its unit. */
const mangledName = (memory: Memory, type: bigint): string =>
  memory.string(wordAt(memory, type, 1), TEXT_LIMIT).replace(/^\*/, '');

/** A type_info is polymorphic itself, and its own class says what kind of type it describes. */
const kindOf = (memory: Memory, type: bigint): string | undefined =>
  /^N10__cxxabiv1\d+__(\w+)_type_infoE$/.exec(mangledName(memory, typeInfoOf(memory, type)))?.[1];

export const isTypeInfo = (memory: Memory, address: bigint): boolean =>
  !!attempt(() => kindOf(memory, address));

interface Part {
  type: bigint;
  object: bigint;
}

function directBases(memory: Memory, { type, object }: Part): Part[] {
  const kind = kindOf(memory, type);
  if (kind === 'si_class') return [{ type: wordAt(memory, type, 2), object }];
  if (kind !== 'vmi_class') return [];
  // After the name come two 32-bit numbers, the flags and the count, and then two words a base.
  const list = type + BigInt(2 * memory.layout.wordSize + 8);
  const count = Math.min(Number(memory.fetchUnsigned('d', list - 4n, 4)), BASE_LIMIT);
  const signed = (word: bigint): bigint => BigInt.asIntN(memory.layout.wordSize * 8, word);
  return Array.from({ length: count }, (_, i) => {
    const flags = signed(wordAt(memory, list, 2 * i + 1));
    const given = flags >> 8n;
    const isVirtual = (flags & IS_VIRTUAL_BASE) !== 0n;
    const offset = isVirtual ? signed(memory.word(memory.word(object) + given)) : given;
    return { type: wordAt(memory, list, 2 * i), object: object + offset };
  });
}

/** The address of an object's std::exception, if it has one. */
function standardBase(memory: Memory, whole: Part): bigint | undefined {
  const parts = [whole];
  for (const part of parts) {
    if (mangledName(memory, part.type) === 'St9exception') return part.object;
    if (parts.length < BASE_LIMIT) parts.push(...directBases(memory, part));
  }
  return undefined;
}

function messageOf({ linker, memory }: RuntimeThread, whole: Part): Partial<Thrown> {
  const text = (address: bigint): string => memory.string(memory.word(address), TEXT_LIMIT);
  const name = mangledName(memory, whole.type);
  // The characters' address is the first member of libstdc++'s string.
  if (/^(PK?c$|NSt7__cxx1112basic_stringIc)/.test(name)) return { message: text(whole.object) };
  if (name === 'i')
    return { message: `${BigInt.asIntN(32, memory.fetchUnsigned('d', whole.object, 4))}` };
  const object = standardBase(memory, whole);
  if (object === undefined) return {};
  const code = wordAt(memory, memory.word(object), WHAT_SLOT);
  const isWhatOf = (table: string): boolean => {
    const { module, symbol } = linker.linkerSymbol(table) ?? {};
    const address = symbol && module?.loaded(symbol.address);
    return !!address && attempt(() => wordAt(memory, address, 2 + WHAT_SLOT)) === code;
  };
  if (HOLDERS_OF_TEXT.some(isWhatOf))
    return { message: text(object + BigInt(memory.layout.wordSize)) };
  return { describer: { code, object } };
}

/** `type` is the address of a type_info. */
export function describeThrown(
  thread: RuntimeThread,
  type: bigint,
  object: bigint | undefined,
): Thrown {
  const mangled = mangledName(thread.memory, type);
  // A type has no symbol of its own, so it is demangled as the parameter of a function.
  const name = /^f\((.*)\)$/s.exec(demangle(`_Z1f${mangled}`))?.[1] ?? mangled;
  const message = object && attempt(() => messageOf(thread, { type, object }));
  return { type: name, ...(message || {}) };
}
