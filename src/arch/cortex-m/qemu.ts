// Before version 8, QEMU's stub lacks the system registers. So the processor itself is made to read
// and write them, by an instruction that stands for one step in place of its next.

import { fromInteger, sameBytes, toUnsigned } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import { STATUS } from '../arm32/common.ts';
import { PC, SP } from '../arm32/operations.ts';
import type { QemuWorkarounds, StubThread } from '../machine.ts';
import { range } from '../registers.ts';
import { MSP, PSP } from './exceptions.ts';

const CONTROL = MSP + 5;
const SYSTEM = range(MSP, CONTROL);
/** What MRS and MSR call each of them. */
const SELECTORS = [8, 9, 16, 17, 19, 20];
/** The two instructions, with r0 and without a selector. */
const MRS = 0x8000f3ef;
const MSR = 0x8800f380;
const WFI = Uint8Array.of(0x30, 0xbf);
const ONLY_THUMB = 1n << 24n;
const EXCEPTION_NUMBER = 0x1ffn;
const IS_UNPRIVILEGED = 1n;
const USES_PSP = 2n;

const word = (value: bigint | number): Uint8Array => fromInteger(BigInt(value), 4, true);

/** Gives r0 as the instruction leaves it. Everything else is put back. */
async function execute(thread: StubThread, opcode: number, register: number, r0 = word(0)) {
  const before = await thread.read(0, PC, STATUS);
  const pc = await thread.number(PC);
  const borrowed = await thread.fetch(pc, 4);
  await thread.store(pc, word(opcode + ((SELECTORS[register - MSP] ?? 0) << 16)));
  try {
    await thread.write(new Map([[0, r0]]).set(STATUS, word(ONLY_THUMB)));
    await thread.step();
    return word(await thread.number(0));
  } finally {
    await thread.store(pc, borrowed);
    await thread.write(before);
  }
}

const isPrivileged = async (thread: StubThread, control: Uint8Array): Promise<boolean> =>
  !(toUnsigned(control, true) & IS_UNPRIVILEGED) ||
  ((await thread.number(STATUS)) & EXCEPTION_NUMBER) !== 0n;

/** A processor that is asleep would not step, and one outside its code would fault. */
async function canExecute(thread: StubThread): Promise<boolean> {
  const pc = await thread.number(PC);
  const isInCodeRegion = pc >= 2n && pc < 0x40000000n;
  const around = isInCodeRegion ? await thread.fetch(pc - 2n, 6) : new Uint8Array();
  return around.length === 6 && !sameBytes(around.subarray(0, 2), WFI);
}

async function read(thread: StubThread): Promise<RegisterValues> {
  if (!(await canExecute(thread))) return new Map();
  const control = await execute(thread, MRS, CONTROL);
  const values: RegisterValues = new Map([[CONTROL, control]]);
  // Without privilege the others read as zero.
  if (!(await isPrivileged(thread, control)))
    return values.set(
      toUnsigned(control, true) & USES_PSP ? PSP : MSP,
      word(await thread.number(SP)),
    );
  for (const number of range(MSP, CONTROL - 1))
    values.set(number, await execute(thread, MRS, number));
  return values;
}

async function write(thread: StubThread, values: RegisterValues): Promise<RegisterValues> {
  const wanted = SYSTEM.filter((number) => values.has(number));
  const now = wanted.length > 0 ? await read(thread) : undefined;
  const isAble = now?.size === SYSTEM.length;
  // Restoring a whole context does what it can; a single assignment must not fail unseen.
  if (now && !isAble && values.size === 1)
    throw new LdbError("QEMU's stub can set that register only while privileged code runs");
  for (const number of isAble ? wanted : []) {
    const value = values.get(number) ?? word(0);
    if (!sameBytes(value, now?.get(number) ?? value)) await execute(thread, MSR, number, value);
  }
  return new Map([...values].filter(([number]) => !SYSTEM.includes(number)));
}

export const workarounds: QemuWorkarounds = { doubted: SYSTEM, fillsGaps: true, read, write };
