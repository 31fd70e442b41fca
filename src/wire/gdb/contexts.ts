// Saving and restoring a thread for a call, which a nub would do by itself.

import { fromInteger } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { RawRegisters } from './register-packets.ts';
import type { StubRegisters } from './registers.ts';
import type { Runner } from './runner.ts';
import type { OwedSignal } from './signals.ts';
import type { Stub } from './stub.ts';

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
  async isEnteringKernel(thread: number): Promise<boolean> {
    const { inSystemCall, stops } = this.runner;
    return inSystemCall === thread || !!(await stops.seemsToEnterKernel(thread));
  }

  async save(thread: number): Promise<number> {
    const { stub, runner } = this;
    const { registers: all, systemCalls, wordSize, littleEndian } = stub.machine;
    const registers = await this.registers.read(thread, ...all.map(({ number }) => number));
    if (await this.isEnteringKernel(thread))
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
    resumer.owed.bringBack(saved.owed, thread);
    if (saved.passed === undefined) passed.delete(thread);
    else passed.set(thread, saved.passed);
  }

  async restoreAll(): Promise<void> {
    for (const context of [...this.saved.keys()].reverse()) await this.restore(context);
  }

  /** Puts a thread that is at a system call's entry back before the instruction. */
  async leaveKernel(thread: number): Promise<void> {
    const { registers, machine } = this.stub;
    const { pc, systemCalls, wordSize, littleEndian } = machine;
    const kept = systemCalls?.keptNumber;
    const number = (await registers.read(thread)).get(kept ?? -1);
    if (!systemCalls || kept === undefined || !number) return;
    const call = (await this.runner.stops.counter(thread)) - BigInt(systemCalls.code.length / 2);
    const values = new Map([[systemCalls.number, number]])
      .set(kept, fromInteger(-1n, wordSize, littleEndian))
      .set(pc, fromInteger(call, wordSize, littleEndian));
    await registers.write(thread, values);
  }

  forget(context: number): void {
    const saved = this.saved.get(context);
    if (saved) this.runner.resumer.owed.bringBack(saved.owed);
    this.saved.delete(context);
  }
}
