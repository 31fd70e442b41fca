// What a program was built for, from its ELF header and its build attributes (the ABI's addenda).

import { Cursor } from '../../base/cursor.ts';
import { attempt } from '../../base/errors.ts';
import type { ProgramFile } from '../machine.ts';

const FLAGS_OFFSET = 36;
export const SOFT_FLOAT = 0x200;
export const HARD_FLOAT = 0x400;
const PROFILE = 7;
const COMPATIBILITY = 32;
/** The version, a length, the vendor `aeabi`, the tag for a whole file, and another length. */
const HEADER_SIZE = 16;

export const flagsOf = (file: ProgramFile): number => file.readUpTo(FLAGS_OFFSET, 4).readUInt32LE();

/** The letter of the processor's profile: A, R or M. */
export function profileOf(file: ProgramFile): string | undefined {
  return attempt(() => {
    const c = new Cursor(file.sectionData('.ARM.attributes') ?? Buffer.alloc(0), true, HEADER_SIZE);
    for (let tag = c.uleb(); tag !== PROFILE; tag = c.uleb()) {
      const isText = tag === 4 || tag === 5 || (tag > COMPATIBILITY && tag % 2 === 1);
      if (!isText) c.uleb();
      if (isText || tag === COMPATIBILITY) c.string();
    }
    return String.fromCharCode(c.u8());
  });
}
