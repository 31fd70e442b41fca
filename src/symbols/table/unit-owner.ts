// What a unit needs of the binary that it describes.

import type { LinkerSymbol } from '../elf/symbols.ts';
import type { Owner } from './where.ts';

export interface UnitOwner extends Owner {
  /** A link-time address as the file has it, unpacked. */
  exact(address: number): bigint;
  symbolsNamed(name: string): LinkerSymbol[];
  symbolsAt(address: number): LinkerSymbol[];
  /** Runs `read`. If that meets malformed data, the user is warned and the result is undefined. */
  tolerateDamage<T>(read: () => T): T | undefined;
}
