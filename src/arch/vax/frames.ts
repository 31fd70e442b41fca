// The frames that CALLS and CALLG build: walking them, and building one for the debugger's call.
//
// From fp upwards lie a condition handler, a status word, and the caller's ap, fp and pc. Then come
// the registers of the entry mask, up to three bytes of alignment, and for CALLS the arguments.

import { attempt } from '../../base/errors.ts';
import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { BuiltFrame, CallLayout, CallRequest, Convention, Shape } from '../machine.ts';
import { bothWays, Call, inRegisters, oneWay } from '../passing.ts';
import { range } from '../registers.ts';
import { isSubroutineCall } from './decode.ts';
import { AP, FP, PC, SP } from './operands.ts';

export const LAYOUT = { wordSize: 4, littleEndian: true };
export const MASK_SIZE = 2;

const FIXED_PART = 20;
/** In the status word: the call was a CALLS, so its return takes the arguments off the stack. */
const BY_CALLS = 1 << 29;
const MUST_BE_ZERO = 0x1000_ff00;
/** How many words a subroutine may have pushed over its return address. */
const SUBROUTINE_WORDS = 32;
/** Of bsbb, bsbw, and jsb with each kind of operand. */
const SUBROUTINE_CALL_SIZES = range(2, 7);

/** Its address is the stack pointer that the caller had at its call instruction. */
function callFrame(memory: Memory): BuiltFrame | undefined {
  const fp = memory.register(FP);
  const status = Number(memory.word(fp + 4n));
  if (fp < memory.register(SP) || status & MUST_BE_ZERO) return undefined;
  const masked = range(0, 11).filter((number) => (status >> (16 + number)) & 1);
  const saved = new Map(
    [AP, FP, PC, ...masked].map((number, i) => [number, fp + BigInt(8 + 4 * i)]),
  );
  const end = fp + BigInt(FIXED_PART + 4 * masked.length + (status >>> 30));
  if (!(status & BY_CALLS)) return { cfa: end, saved };
  return { cfa: end + 4n, saved, pops: 4 * Number(memory.fetchUnsigned('d', end, 1)) };
}

/** A subroutine, which JSB or BSB enters, shares its caller's frame. It is found by its return
 * address, which is only certain while nothing has been pushed on top of that. */
function subroutineFrame(memory: Memory): BuiltFrame | undefined {
  const sp = memory.register(SP);
  const fp = memory.register(FP);
  for (const slot of range(0, SUBROUTINE_WORDS).map((i) => sp + BigInt(4 * i))) {
    if (slot === fp) break;
    const back = memory.word(slot);
    const follows = (size: number): boolean =>
      !!attempt(() => isSubroutineCall(Buffer.from(memory.fetch('c', back - BigInt(size), size))));
    if (SUBROUTINE_CALL_SIZES.some(follows))
      return { cfa: slot + 4n, saved: new Map([[PC, slot]]), isGuess: slot !== sp };
  }
  return undefined;
}

export function frameOf(memory: Memory, hasMask: boolean): BuiltFrame | undefined {
  if (hasMask) return callFrame(memory);
  // Failing a return address it may be an interrupt's handler, whose fp is the interrupted code's.
  const frame = subroutineFrame(memory) ?? callFrame(memory);
  return frame && { isGuess: true, ...frame };
}

/** gcc returns every structure in memory, even a small one, and gives its address back in r0. */
const isInMemory = ({ kind }: Shape): boolean => kind === 'aggregate';

const result = (shape: Shape): Location =>
  isInMemory(shape) ? new Indirect(0n, 'd', inRegister(0)) : inRegisters(range(0, 3), 4);

/** As CALLG would leave things. The frame saves no registers, since the wire restores them all. */
function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack);
  const room = isInMemory(request.result) ? call.reserve(request.result) : result(request.result);
  if (typeof room === 'bigint') call.registers.set(1, room);
  for (const argument of request.arguments) call.push(call.words(argument));
  const count = BigInt(Math.min(call.used / 4, 255));
  const words = [0n, 0n, 0n, 0n, request.returnAddress, count];
  const layout = call.finish(
    SP,
    room,
    Buffer.concat(words.map((each) => call.pointer(each).bytes)),
  );
  const list = layout.frame + BigInt(FIXED_PART);
  layout.registers
    .set(FP, layout.frame)
    .set(AP, list)
    .set(PC, request.address + BigInt(MASK_SIZE));
  return { ...layout, frame: list };
}

export const convention: Convention = {
  layOut,
  result,
  choices: (callee, signature) => oneWay(callee, signature, bothWays('complex integer')),
};
