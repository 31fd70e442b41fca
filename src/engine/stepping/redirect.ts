// Setting a thread's registers so that it goes on from another place, for `return` and `jump`.

import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { systemCallPosition } from '../locks/futex.ts';
import type { Process } from '../target/process.ts';

/** The registers that keep the kernel from restarting a thread's system call, which would move its
 * new counter back. A nub sees to that by itself. May throw Pending. */
function leavingSystemCall(process: Process, thread: number): Map<number, bigint> {
  const stack = process.stack(thread);
  if (process.wire.nub || systemCallPosition(stack) !== 'after') return new Map();
  const kept = process.machine.systemCalls?.keptNumber;
  if (kept !== undefined && attempt(() => stack.base.register(kept)) !== undefined)
    return new Map([[kept, -1n]]);
  if (thread === process.lastThread) return new Map();
  // QEMU does not stop such a thread, and would later put the call's result in its registers.
  throw new LdbError('this stub cannot take the thread out of its system call');
}

export async function redirect(
  process: Process,
  thread: number,
  registers: Map<number, bigint>,
): Promise<void> {
  const { machine, memory } = process;
  const changes = new Map([
    ...registers,
    ...(await settle(() => leavingSystemCall(process, thread))),
  ]);
  const values = machine.registers.flatMap(({ number, size }) => {
    const bits = changes.get(number);
    return bits === undefined ? [] : [[number, memory.encode(bits, size)] as const];
  });
  await process.writeRegisters(thread, new Map(values));
  process.forgetRegisters();
}
