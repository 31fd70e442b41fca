// A thread's registers through a stub, with what QEMU's stub gets wrong about them put right.

import type { StubThread } from '../../arch/machine.ts';
import { alignDown, fromInteger, sameBytes, toUnsigned } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import type { Runner } from './runner.ts';
import type { Stub } from './stub.ts';

/** QEMU's stub cannot write to a page that has been run, so code goes well clear of any data. */
const CLEARANCE = 1n << 15n;

/** Gives the address of these instructions, if the program has them anywhere. */
export type CodeFinder = (code: Uint8Array) => bigint | undefined;

export class StubRegisters {
  private readonly memo = new Map<string, boolean>();

  /** Where each piece of code that the program lacks has been written. */
  private readonly places = new Map<string, bigint>();

  constructor(
    private readonly stub: Stub,
    private readonly runner: Runner,
    private readonly findCode: CodeFinder,
  ) {}

  private get workarounds() {
    return this.stub.isQemu ? this.stub.machine.qemu : undefined;
  }

  private get doubted(): number[] {
    const { doubted = [], fillsGaps } = this.workarounds ?? {};
    return fillsGaps ? doubted.filter((number) => !this.stub.registers.describes(number)) : doubted;
  }

  /** Has a thread run some code, or its first instruction, and then puts its counter back. */
  private async run(
    thread: StubThread,
    number: number,
    code: Uint8Array,
    isStep: boolean,
  ): Promise<void> {
    const { stub, runner } = this;
    const { pc, sp, withCounter, wordSize, littleEndian } = stub.machine;
    let start = this.findCode(code);
    if (start === undefined) {
      const page = alignDown((await thread.number(sp)) - CLEARANCE, 4096);
      const lowest = [...this.places.values()].findLast((each) => each < page) ?? page;
      start = cached(this.places, code.join(), () => lowest - 4096n);
      if (!sameBytes(await stub.read(start, code.length), code)) await stub.write(start, code);
    }
    const counters = [[pc, start] as const, ...(withCounter?.(start) ?? [])];
    const before = await thread.read(...counters.map(([register]) => register));
    await thread.write(
      new Map(counters.map(([n, value]) => [n, fromInteger(value, wordSize, littleEndian)])),
    );
    const hasArrived = await runner.runUnseen(
      number,
      isStep ? undefined : start + BigInt(code.length),
    );
    await thread.write(before);
    if (!hasArrived) throw new LdbError("QEMU's stub does not offer these registers");
  }

  private thread(number: number): StubThread {
    const { stub, memo } = this;
    const thread: StubThread = {
      memo,
      read: async (...numbers) =>
        new Map(
          [...(await stub.registers.read(number, ...numbers))].filter(([n]) => numbers.includes(n)),
        ),
      number: async (n) =>
        toUnsigned((await thread.read(n)).get(n) ?? new Uint8Array(), stub.machine.littleEndian),
      // A write may change how the other registers read.
      write: (values) => stub.registers.write(number, values).then(() => stub.forget()),
      fetch: (address, length) => stub.read(address, length),
      store: (address, bytes) => stub.write(address, bytes),
      run: (code, isStep = false) => this.run(thread, number, code, isStep),
      step: async () => void (await this.runner.runUnseen(number, undefined)),
    };
    return thread;
  }

  /** Leaves out the registers that QEMU's stub reports wrongly. */
  trusted(values: RegisterValues): RegisterValues {
    const { doubted } = this;
    return new Map([...values].filter(([number]) => !doubted.includes(number)));
  }

  /** To be called before a stopped thread's stack is read. */
  async settle(thread: number, hasFaulted: boolean): Promise<void> {
    await this.workarounds?.settle?.(this.thread(thread), hasFaulted);
  }

  async afterInterrupt(thread: number): Promise<void> {
    await this.workarounds?.afterInterrupt?.(this.thread(thread));
  }

  async read(thread: number, ...numbers: number[]): Promise<RegisterValues> {
    const { workarounds } = this;
    const plain = this.trusted(await this.stub.registers.read(thread, ...numbers));
    if (!workarounds?.read || !numbers.some((number) => this.doubted.includes(number)))
      return plain;
    return new Map([...plain, ...(await workarounds.read(this.thread(thread)))]);
  }

  async write(thread: number, values: RegisterValues): Promise<void> {
    const plain = await this.workarounds?.write?.(this.thread(thread), values);
    await this.stub.registers.write(thread, plain ?? values);
  }
}
