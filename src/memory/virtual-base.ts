// Finding a virtual base class, whose offset only the object's virtual table tells.

import { attempt } from '../base/errors.ts';
import { inData, type Location } from './location.ts';
import type { Memory } from './memory.ts';

/** `slot` is where the table has the offset, in bytes from the address that the object holds. */
export function virtualBase(memory: Memory, whole: Location, slot: bigint): Location {
  const word = inData(whole.fetchUnsigned(memory) + slot).fetchUnsigned(memory);
  const offset = BigInt.asIntN(memory.layout.wordSize * 8, word);
  // The base may lie beyond the bytes of a copy.
  const address = attempt(() => whole.address(memory));
  return address === undefined ? whole.shifted(offset) : inData(address + offset);
}
