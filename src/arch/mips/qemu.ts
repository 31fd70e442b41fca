// QEMU runs o32 programs with 64-bit float registers, of which its stub offers only the low
// halves. So the thread itself is made to store and load them, just below its stack.

import { NO_EFFECTS } from '../instruction.ts';
import type { QemuWorkarounds, StubThread } from '../machine.ts';
import { range } from '../registers.ts';
import { decoder } from './decode.ts';

/** The opcodes that store and load a double. */
const SDC1 = 61;
const LDC1 = 53;

const SP = 29;

/** The bytes that the sixteen doubles take. */
const SIZE = 128;

export function workarounds(
  first: number,
  pc: number,
  inMemory: (...words: number[]) => Buffer,
  littleEndian: boolean,
): QemuWorkarounds {
  const doubted = range(first, first + 31);
  const code = (op: number): Buffer =>
    inMemory(
      ...range(0, 15).map((i) => (op << 26) | (SP << 21) | (i << 17) | ((8 * i - SIZE) & 0xffff)),
    );
  const offsetOf = (number: number): number => 4 * ((number - first) ^ (littleEndian ? 0 : 1));
  /** Gives the floats, having first loaded any changes. The memory that it borrows is put back. */
  const exchange = async (
    thread: StubThread,
    changes: [number, Uint8Array][],
  ): Promise<Uint8Array> => {
    const area = (await thread.number(SP)) - BigInt(SIZE);
    const borrowed = await thread.fetch(area, SIZE);
    await thread.run(code(SDC1));
    const bytes = await thread.fetch(area, SIZE);
    for (const [number, value] of changes) bytes.set(value, offsetOf(number));
    if (changes.length > 0) {
      await thread.store(area, bytes);
      await thread.run(code(LDC1));
    }
    await thread.store(area, borrowed);
    return bytes;
  };
  /** The branch before the counter, if the thread is in its delay slot. */
  const branchBefore = async (thread: StubThread): Promise<bigint | undefined> => {
    const branch = (await thread.number(pc)) - 4n;
    const code = Buffer.from(await thread.fetch(branch, 8));
    const hasSlot = code.length === 8 && decoder(littleEndian)(code, branch, NO_EFFECTS).slot;
    return hasSlot ? branch : undefined;
  };
  return {
    doubted,
    // After a fault in a delay slot the kernel goes back to the branch. QEMU stays in the slot, and
    // would take the branch after the next instruction, wherever that is; so it is given a no-op.
    async settle(thread, hasFaulted) {
      const branch = hasFaulted ? await branchBefore(thread) : undefined;
      if (branch === undefined) return;
      await thread.run(inMemory(0), true);
      await thread.write(new Map([[pc, inMemory(Number(branch))]]));
    },
    // The same goes for an interrupt. There the branch is completed, since to go back to it could
    // meet its breakpoint twice.
    async afterInterrupt(thread) {
      if ((await branchBefore(thread)) !== undefined) await thread.step();
    },
    async read(thread) {
      const bytes = await exchange(thread, []);
      return new Map(doubted.map((n) => [n, bytes.subarray(offsetOf(n), offsetOf(n) + 4)]));
    },
    async write(thread, values) {
      const floats = [...values].filter(([number]) => doubted.includes(number));
      if (floats.length > 0) await exchange(thread, floats);
      return new Map([...values].filter(([number]) => !doubted.includes(number)));
    },
  };
}
