// Microsoft's calling convention for x86-64, which a function asks for by the attribute ms_abi.

import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import type { CallLayout, CallRequest, Shape } from '../machine.ts';
import { Call, inRegisters } from '../passing.ts';
import { freshState } from '../x86/state.ts';
import { EFLAGS, RAX, RCX, RDX, RED_ZONE, RSP } from './numbers.ts';
import { XMM0 } from './xsave.ts';

const INTEGER_REGISTERS = [RCX, RDX, 8, 9];

const fitsSlot = ({ size }: Shape): boolean => [1, 2, 4, 8].includes(size);

const isInMemory = (shape: Shape): boolean => shape.kind !== 'void' && !fitsSlot(shape);

/** The convention leaves the other types to the compilers, which differ. */
export const isMicrosoftType = ({ kind, size, leaves }: Shape): boolean =>
  kind === 'void' ||
  (kind === 'aggregate' && size > 0) ||
  (kind === 'integer' && size <= 8) ||
  (kind === 'real' && (size === 4 || size === 8) && !!leaves[0]?.format);

export function result(shape: Shape): Location {
  if (isInMemory(shape)) return new Indirect(0n, 'd', inRegister(RAX));
  return inRegisters([shape.kind === 'real' ? XMM0 : RAX], 8);
}

/** Every argument has a slot on the stack. The first four are mirrored in both kinds of register,
 * as a variadic callee needs. */
export function layOut(request: CallRequest): CallLayout {
  const call = new Call({ wordSize: 8, littleEndian: true }, request.stack - RED_ZONE);
  const room = isInMemory(request.result) ? call.reserve(request.result) : result(request.result);
  if (typeof room === 'bigint') call.push(call.pointer(room).bytes);
  for (const argument of request.arguments)
    call.push(call.words(fitsSlot(argument.shape) ? argument : call.byReference(argument)));
  call.fillRegisters(call.image, INTEGER_REGISTERS);
  call.fillRegisters(call.image, [XMM0, XMM0 + 1, XMM0 + 2, XMM0 + 3]);
  for (const [number, value] of freshState(EFLAGS)) call.registers.set(number, value);
  return call.finishPushing(RSP, room, request.returnAddress);
}
