// The futex call that a thread is blocked in, read from its registers (see futex(2)). The C library
// builds every kind of lock on this one system call.

import { attempt } from '../../base/errors.ts';
import { codeAt } from '../machine/code.ts';
import type { Stack } from '../stack/stack.ts';

const PRIVATE_FLAG = 128;
const REALTIME_FLAG = 256;

/** The operations that block: WAIT, WAIT_BITSET, LOCK_PI and LOCK_PI2. */
const OPERATIONS: Record<number, FutexCall['operation']> = {
  0: 'wait',
  9: 'wait',
  6: 'inherit',
  13: 'inherit',
};

/** What the result's register holds while a call is unfinished: EINTR, the ENOSYS of a call that is
 * being entered, or one of the kernel's own codes for restarting. The sign varies by machine. */
const UNFINISHED = [4, 38, 512, 513, 514, 516];

export interface FutexCall {
  /** `inherit` takes a lock whose holder inherits the waiter's priority. */
  operation: 'wait' | 'inherit';
  /** Of the futex word. Undefined if the code of the interruption has taken its register. */
  address: bigint | undefined;
  /** A wait lasts only while the word has this value. */
  expected: number;
  /** Only this process's threads can end the wait. */
  isPrivate: boolean;
  isTimed: boolean;
  /** False if the call's number is lost, so that only its arguments say that it is futex. */
  isCertain: boolean;
}

/** A thread that was stopped in a system call is just after the instruction; or it is at the
 * instruction, if the kernel has already set the call up to be restarted. */
export function systemCallPosition({ program, top }: Stack): 'at' | 'after' | undefined {
  const calls = program.machine.systemCalls;
  if (!calls) return undefined;
  const size = calls.code.length / 2;
  const isCallAt = (address: bigint): boolean =>
    codeAt(program, address, size)?.toString('hex') === calls.code;
  if (isCallAt(top.pc)) return 'at';
  return isCallAt(top.pc - BigInt(size)) ? 'after' : undefined;
}

/** May throw Pending. */
export function futexCall(stack: Stack): FutexCall | undefined {
  const calls = stack.program.machine.systemCalls;
  const position = systemCallPosition(stack);
  if (!calls || !position) return undefined;
  const read = (register: number | undefined): bigint | undefined =>
    register === undefined ? undefined : attempt(() => stack.base.register(register));
  const hasResult = position === 'after';
  const result = Math.abs(Number(BigInt.asIntN(32, read(calls.result) ?? 0n)));
  const isInterrupted = hasResult && UNFINISHED.includes(result);
  const resultTakesAddress = calls.result === calls.arguments[0];
  // QEMU's stub shows a blocked thread with its registers as they were when it made the call.
  const mayBeUntouched = resultTakesAddress || calls.futex.includes(result);
  if (hasResult && !isInterrupted && !mayBeUntouched) return undefined;

  const number = read(hasResult && calls.number === calls.result ? calls.keptNumber : calls.number);
  if (number !== undefined && !calls.futex.includes(Number(number))) return undefined;
  const [address, flags = 0n, expected = 0n, timeout] = calls.arguments.map(read);
  const bits = Number(BigInt.asUintN(32, flags));
  const operation = OPERATIONS[bits & ~(PRIVATE_FLAG | REALTIME_FLAG)];
  if (!operation) return undefined;
  return {
    operation,
    address: isInterrupted && resultTakesAddress ? undefined : address,
    expected: Number(BigInt.asUintN(32, expected)),
    isPrivate: !!(bits & PRIVATE_FLAG),
    // MIPS flags an error by a 1 in this register.
    isTimed: (timeout ?? 0n) > 1n,
    isCertain: number !== undefined,
  };
}
