// The AAPCS (§6.5), and its variant that passes floats in the VFP's registers (§7.1).

import { roundUp } from '../../base/bytes.ts';
import type { Location } from '../../memory/location.ts';
import type { Argument, CallLayout, CallRequest, Convention, Shape } from '../machine.ts';
import { Call, homogeneous, inRegisters, oneWay } from '../passing.ts';
import { range } from '../registers.ts';
import { LR, S0, SP } from './operations.ts';

function result(shape: Shape): Location | number {
  if (shape.variant?.usesVfp && homogeneous(shape)) return inRegisters(range(S0, S0 + 7), 4);
  const isComposite = shape.kind === 'aggregate' || shape.kind === 'complex';
  return isComposite && shape.size > 4 ? 0 : inRegisters([0, 1], 4);
}

function layOut(request: CallRequest): CallLayout {
  const call = new Call({ wordSize: 4, littleEndian: true }, request.stack);
  const returned = result(request.result);
  const room = typeof returned === 'number' ? call.reserve(request.result) : returned;
  let next = 0;
  let free = range(S0, S0 + 15);
  const inCore = (argument: Argument, align: number): void => {
    const words = call.words(argument);
    const first = roundUp(next, align / 4);
    next = first + words.length / 4;
    // It is split between the registers and the stack only while the stack is empty.
    const kept = next <= 4 || call.used === 0 ? Math.max(4 - first, 0) : 0;
    call.fillRegisters(words, range(first, first + kept - 1));
    if (next > 4) call.push(words.subarray(4 * kept), align);
  };
  // A float may fill the gap that an earlier double has left.
  const inVfp = ({ bytes }: Argument, align: number, member: number): void => {
    const runFrom = (first: number): number[] => range(first, first + bytes.length / 4 - 1);
    const fits = (first: number): boolean =>
      first % (member / 4) === 0 && runFrom(first).every((each) => free.includes(each));
    const first = free.find(fits);
    free = free.filter((each) => first !== undefined && !runFrom(first).includes(each));
    if (first === undefined) call.push(bytes, align);
    else call.fillRegisters(bytes, runFrom(first));
  };
  if (typeof room === 'bigint') inCore(call.pointer(room), 4);
  for (const argument of request.arguments) {
    const align = argument.shape.align < 8 ? 4 : 8;
    const member = request.result.variant?.usesVfp && homogeneous(argument.shape);
    if (member) inVfp(argument, align, member);
    else inCore(argument, align);
  }
  call.registers.set(LR, request.returnAddress);
  return call.finish(SP, room);
}

/** A variadic function follows the base standard, and so does one whose attribute asks for it. */
export const convention = (isHardFloat: boolean): Convention => ({
  layOut,
  result,
  choices(callee, signature) {
    const checked = oneWay(callee, signature, { synonyms: ['aapcs', 'aapcs-vfp'] });
    const isVfp = callee.convention ? callee.convention === 'aapcs-vfp' : isHardFloat;
    const usesVfp = isVfp && !callee.isVariadic;
    return checked.likely ? { likely: { usesVfp }, others: [{ usesVfp: false }] } : checked;
  },
});
