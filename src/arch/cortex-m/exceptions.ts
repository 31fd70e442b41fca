// The frame that the processor pushes when it takes an exception (the ARMv7-M manual, §B1.5.6).

import { attempt, Unavailable } from '../../base/errors.ts';
import { FPSCR, STATUS } from '../arm32/common.ts';
import { LR, PC, S0, SP } from '../arm32/operations.ts';
import type { ExceptionFrame, Exceptions, Handler } from '../machine.ts';
import { range } from '../registers.ts';

export const MSP = 201;
export const PSP = 202;

/** The bits of EXC_RETURN, the return address that a handler is given. */
const HANDLER_IS_SECURE = 1n;
const ON_PROCESS_STACK = 4n;
const IS_BASIC = 0x10n;
const IS_USUAL = 0x20n;
const STACK_IS_SECURE = 0x40n;

/** The stacked xPSR's bit for a word of padding above the frame. */
const IS_PADDED = 0x200n;
const FPCCR = 0xe000ef34n;
const IS_LAZY = 1n;
const FPCAR = 0xe000ef38n;

const BASIC = [0, 1, 2, 3, 12, LR, PC, STATUS];
const FLOATS = [...range(S0, S0 + 15), FPSCR];
const BASIC_SIZE = 32n;
const EXTENDED_SIZE = 104n;

/** The floats are stored only once some handler uses them, and until then stay in their registers.
 * This gives their place in the frame, if they have yet to be stored. */
const pendingAddress = (readDevice: Handler['readDevice']): bigint | undefined =>
  readDevice(FPCCR) & IS_LAZY ? readDevice(FPCAR) : undefined;

function frameOf({ returnAddress, sp, memory, readDevice }: Handler): ExceptionFrame {
  const has = (bit: bigint): boolean => (returnAddress & bit) !== 0n;
  if (!has(IS_USUAL) || has(STACK_IS_SECURE) !== has(HANDLER_IS_SECURE))
    throw new Unavailable('unavailable', 'the exception came from the other security state');
  const start = has(ON_PROCESS_STACK) ? attempt(() => memory.register(PSP)) : sp;
  if (start === undefined) {
    const why = "the exception's frame is on the process stack, and the stub does not give psp";
    throw new Unavailable('unavailable', why);
  }
  const saved = new Map(BASIC.map((number, i) => [number, start + BigInt(4 * i)]));
  const padding = memory.word(start + BASIC_SIZE - 4n) & IS_PADDED ? 4n : 0n;
  const end = start + (has(IS_BASIC) ? BASIC_SIZE : EXTENDED_SIZE) + padding;
  const values = new Map([[SP, end]]);
  if (has(IS_BASIC)) return { start, saved, values };

  const floats = start + BASIC_SIZE;
  const isPending = attempt(() => pendingAddress(readDevice) === floats);
  for (const [i, number] of FLOATS.entries()) {
    const live = isPending ? attempt(() => memory.register(number)) : undefined;
    if (live !== undefined) values.set(number, live);
    else if (isPending === false) saved.set(number, floats + BigInt(4 * i));
  }
  return { start, saved, values };
}

export const exceptions: Exceptions = {
  isReturn: (address) => address >= 0xffffff80n && address < 0xfffffffen,
  frameOf,
  deferredSave({ memory, readDevice }) {
    // A processor without floats lacks their registers, and FPCCR too.
    const floats = () => FLOATS.map((number) => memory.fetch('r', BigInt(number), 4));
    const bytes = attempt(() => Buffer.concat(floats()));
    const address = bytes && attempt(() => pendingAddress(readDevice));
    return bytes && address ? [{ address, bytes }] : [];
  },
};
