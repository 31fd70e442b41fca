// Saving and restoring a thread for a call, which a nub would do by itself.

import { fromInteger, toUnsigned } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { RawRegisters } from './register-packets.ts';
import type { StubRegisters } from './registers.ts';
import type { Runner } from './runner.ts';
import type { OwedSignal } from './signals.ts';
import type { Stub } from './stub.ts';

/** What the kernel has in the result's register while a system call has yet to be made. */
const ENOSYS = -38n;

interface Context {
  thread: number;
  registers: RegisterValues;
  raw: RawRegisters;
  owed: OwedSignal[];
  passed: bigint | undefined;
}

export class Contexts {
  private readonly saved = new Map<number, Context>();
  private count = 0;

  constructor(
    private readonly stub: Stub,
    private readonly registers: StubRegisters,
    private readonly runner: Runner,
  ) {}

  /** Whether a thread is at the entry of a system call, which would be lost. The stub may not have
   * reported that yet. */
  private isEnteringKernel(thread: number, values: RegisterValues): boolean {
    const { systemCalls, littleEndian } = this.stub.machine;
    const signed = (number = -1): bigint => {
      const bytes = values.get(number);
      return bytes ? BigInt.asIntN(8 * bytes.length, toUnsigned(bytes, littleEndian)) : -1n;
    };
    return (
      this.runner.inSystemCall === thread ||
      (signed(systemCalls?.keptNumber) >= 0n && signed(systemCalls?.result) === ENOSYS)
    );
  }

  async save(thread: number): Promise<number> {
    const { stub, runner } = this;
    const { registers: all, systemCalls, wordSize, littleEndian } = stub.machine;
    const registers = await this.registers.read(thread, ...all.map(({ number }) => number));
    if (this.isEnteringKernel(thread, registers))
      throw new LdbError('through a stub, a thread that is caught in a system call cannot call');
    const raw = await stub.registers.saveRaw(thread);
    const owed = await runner.resumer.owed.setAside(thread);
    const passed = runner.passed.get(thread);
    this.saved.set(++this.count, { thread, registers, raw, owed, passed });
    runner.passed.delete(thread);
    // The kernel would otherwise restart an interrupted system call from the new counter.
    const kept = systemCalls?.keptNumber;
    if (kept !== undefined && registers.has(kept))
      await stub.registers.write(
        thread,
        new Map([[kept, fromInteger(-1n, wordSize, littleEndian)]]),
      );
    return this.count;
  }

  async restore(context: number): Promise<void> {
    const { passed, resumer } = this.runner;
    const saved = this.saved.get(context);
    if (!saved) return;
    const { thread } = saved;
    this.saved.delete(context);
    await this.registers.write(thread, saved.registers);
    await this.stub.registers.restoreRaw(thread, saved.raw);
    resumer.owed.replace(thread, 0);
    resumer.owed.of(thread).unshift(...saved.owed);
    if (saved.passed === undefined) passed.delete(thread);
    else passed.set(thread, saved.passed);
  }

  async restoreAll(): Promise<void> {
    for (const context of [...this.saved.keys()].reverse()) await this.restore(context);
  }

  forget(context: number): void {
    this.saved.delete(context);
  }
}
