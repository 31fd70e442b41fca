// What a unit needs of the module that it describes.

import type { LinkerSymbol } from '../elf/symbols.ts';
import type { Owner } from './where.ts';

export interface UnitOwner extends Owner {
  /** The run-time address of a link-time one. */
  loaded(address: number): bigint;
  /** A link-time address as the file has it, unpacked. */
  exact(address: number): bigint;
  symbolsNamed(name: string): LinkerSymbol[];
  symbolsAt(address: number): LinkerSymbol[];
  /** Runs `read`. If that meets malformed data, the user is warned and the result is undefined. */
  tolerateDamage<T>(read: () => T): T | undefined;
}
