// Unwinding by .ARM.exidx and .ARM.extab (the Exception Handling ABI, §6, §7 and §10.3).

import { partitionPoint } from '../../base/bytes.ts';
import type { Image, Unwinding } from '../machine.ts';
import { range } from '../registers.ts';
import { LR, listed, PC, S0, SP } from './operations.ts';

const PT_ARM_EXIDX = 0x70000001;
const CANNOT_UNWIND = 1;
const FINISH = 0xb0;

/** An address that is stored as a distance of 31 bits from its own place. */
const pointed = (image: Image, at: number): number => at + ((image.word(at) << 1) >> 1);

/** The bytes of the instructions that unwind an address. */
function instructionsAt(image: Image, address: number): number[] | undefined {
  const { address: table = 0, size = 0 } = image.segment(PT_ARM_EXIDX) ?? {};
  const count = partitionPoint(size >> 3, (i) => pointed(image, table + 8 * i) <= address);
  let at = table + 8 * count - 4;
  if (count === 0 || image.word(at) === CANNOT_UNWIND) return undefined;
  if (image.word(at) >>> 31 === 0) at = pointed(image, at);
  // gcc's and clang's own personality routines are followed by the same instructions.
  const hasRoutine = image.word(at) >>> 31 === 0;
  const bytesOf = (n: number): number[] =>
    [24, 16, 8, 0].map((shift) => (image.word(at + 4 * (n + Number(hasRoutine))) >> shift) & 255);
  const [first = 0, ...rest] = bytesOf(0);
  const more = hasRoutine ? first : first === 0x80 ? 0 : (rest.shift() ?? 0);
  return [...rest, ...range(1, more).flatMap(bytesOf)];
}

export function unwindingAt(image: Image, address: number): Unwinding | undefined {
  const bytes = instructionsAt(image, address);
  if (!bytes) return undefined;
  const frame = { base: SP, size: 0, saved: new Map<number, number>() };
  const next = (): number => bytes.shift() ?? 0;
  const pop = (registers: number[]): void => {
    for (const [i, register] of registers.entries()) frame.saved.set(register, frame.size + 4 * i);
    frame.size += 4 * registers.length;
  };
  const popDoubles = (first: number, which: number): void =>
    pop(range(0, 2 * (which & 15) + 1).map((i) => S0 + 2 * (first + (which >> 4)) + i));
  const leb = (byte = next()): number => (byte & 128 ? (byte & 127) + 128 * leb() : byte);
  for (let op = next(); op !== FINISH; op = bytes.shift() ?? FINISH) {
    if (op < 0x80) frame.size += (op & 0x40 ? -4 : 4) * ((op & 0x3f) + 1);
    else if (op < 0x90 && (op & 15 || bytes[0])) pop(listed((((op & 15) << 8) | next()) << 4));
    else if (op >> 4 === 9 && !frame.saved.size) Object.assign(frame, { base: op & 15, size: 0 });
    else if (op >> 4 === 0xa) pop([...range(4, 4 + (op & 7)), ...(op & 8 ? [LR] : [])]);
    else if (op === 0xb1) pop(listed(next()));
    else if (op === 0xb2) frame.size += 0x204 + 4 * leb();
    else if (op === 0xc8 || op === 0xc9) popDoubles(op === 0xc8 ? 16 : 0, next());
    else if (op >> 3 === 0x1a) popDoubles(8, op & 7);
    else return undefined;
  }
  return { ...frame, returnRegister: frame.saved.has(PC) ? PC : LR };
}
