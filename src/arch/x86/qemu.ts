// The x87's eight registers form a stack, in which st0 is whichever is on top. Before version 8,
// QEMU's stub numbers them physically instead, so ldb rotates them by the stack's top.

import type { RegisterValues } from '../../memory/registers.ts';
import type { QemuWorkarounds, StubThread } from '../machine.ts';
import { range } from '../registers.ts';
import { FSW as status } from './state.ts';

export function x87Workarounds(first: number): QemuWorkarounds {
  const stack = range(first, first + 7);
  const topOf = (word: Uint8Array | undefined): number => ((word?.[1] ?? 0) >> 3) & 7;

  /** The stub does not say its version, so put a marker in st0, move the top, and see whether the
   * marker stays in st0. */
  async function numbersPhysically(thread: StubThread): Promise<boolean> {
    const before = await thread.read(first, status);
    const marker = Buffer.from('0123456789abcdefff3f', 'hex');
    await thread.write(new Map([[first, marker]]));
    await thread.write(
      new Map([[status, Uint8Array.of(0, ((topOf(before.get(status)) + 1) & 7) << 3)]]),
    );
    const stays = marker.equals((await thread.read(first)).get(first) ?? new Uint8Array());
    for (const number of [status, first])
      await thread.write(new Map([...before].filter(([n]) => n === number)));
    return stays;
  }

  async function rotated(
    thread: StubThread,
    values: RegisterValues,
    sign: number,
  ): Promise<RegisterValues> {
    if (!stack.some((number) => values.has(number))) return values;
    if (!thread.memo.has('x87')) thread.memo.set('x87', await numbersPhysically(thread));
    const word = values.get(status) ?? (await thread.read(status)).get(status);
    // Restore the status word first, so that the stack's top is as it was when they were read.
    if (word) await thread.write(new Map([[status, word]]));
    const by = thread.memo.get('x87') ? sign * topOf(word) : 0;
    return new Map(
      [...values].map(([n, bytes]) => [
        stack.includes(n) ? first + ((n - first + by) & 7) : n,
        bytes,
      ]),
    );
  }

  return {
    doubted: stack,
    read: async (thread) => rotated(thread, await thread.read(...stack), -1),
    write: (thread, values) => rotated(thread, values, 1),
  };
}
