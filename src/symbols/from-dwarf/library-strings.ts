// The size of a C++ library's string, where the compiler has only declared it. clang does that for
// any class that the library's own files define, unless it is given -fstandalone-debug.

import type { Entries } from '../../ps/objects.ts';

const PLAIN_STRING =
  /^std::(__cxx11::|__1::|)basic_string<(char|wchar_t), std::(?:__1::)?char_traits<\2>, std::(?:__1::)?allocator<\2> ?>$/;

/** The inline namespace in a string's name stands for an ABI, which fixes its layout. */
export function stringLayoutEntries(name: string | undefined, wordSize: number): Entries {
  const abi = PLAIN_STRING.exec(name ?? '')?.[1];
  if (abi === undefined) return {};
  const size = { '__cxx11::': 2 * wordSize + 16, '__1::': 3 * wordSize }[abi] ?? wordSize;
  return { size: BigInt(size), align: BigInt(wordSize), passing: 'reference' };
}
