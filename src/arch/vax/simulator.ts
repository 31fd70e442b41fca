// The VAX-11/780 under SIMH: its state at the start, its exceptions, and its console's keyboard.
//
// ldb keeps the top of memory. There it has a system control block, each of whose vectors leads to
// a halt of its own. A program that sets up its own block handles its own exceptions.

import { range } from '../registers.ts';
import type { Board, Fault, Simulator, SimulatorConsole } from '../simulator.ts';

const MEGABYTE = 1n << 20n;
/** More than SIMH's usual 8, so that a program which uses all of that leaves ldb's part alone. */
const MEGABYTES = [16n, 32n, 64n, 128n];
const RESERVED = 0x2_0000;
const PAGE = 0x200;
const VECTORS = range(1, 63).map((i) => 4 * i);
/** Each vector's handler, in the order of a longword: halt, then rei. */
const HANDLER = 0x0200;
/** A write to missing memory is reported by an interrupt at this level. */
const MEMORY_ERROR_LEVEL = 0x1dn;
/** As at power-up, on the interrupt stack in kernel mode; but that interrupt is let in. */
const FIRST_PSL = (1n << 26n) | ((MEMORY_ERROR_LEVEL - 1n) << 16n);

const [SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV] = [4, 5, 7, 8, 11];
const MACHINE_CHECK = 0x04;
const BREAKPOINT = 0x2c;
const ARITHMETIC = 0x34;
const MEMORY_ERROR = 0x60;
const BEFORE = 'by the instruction before this';

/** By vector: the signal, the cause, and the bytes of parameters that are pushed after the PC. */
const EXCEPTIONS: Record<number, [number, string, number?]> = {
  [MACHINE_CHECK]: [SIGSEGV, 'machine check: a read where there is no memory', 44],
  8: [SIGSEGV, 'kernel stack not valid'],
  16: [SIGILL, 'reserved or privileged instruction'],
  20: [SIGILL, 'customer-reserved instruction'],
  24: [SIGILL, 'reserved operand'],
  28: [SIGILL, 'reserved addressing mode'],
  32: [SIGSEGV, 'access violation', 8],
  36: [SIGSEGV, 'translation not valid', 8],
  40: [SIGTRAP, 'trace'],
  [BREAKPOINT]: [SIGTRAP, `breakpoint ${BEFORE}`],
  48: [SIGILL, 'compatibility mode', 4],
  [ARITHMETIC]: [SIGFPE, 'arithmetic exception', 4],
  ...Object.fromEntries([64, 68, 72, 76].map((vector) => [vector, [SIGILL, 'change of mode', 4]])),
  [MEMORY_ERROR]: [SIGSEGV, 'a write where there is no memory, some time before this'],
};

/** By the exception's parameter. Those up to 7 are traps, which come after their instruction. */
const ARITHMETIC_CAUSES: Record<number, string> = {
  1: `integer overflow ${BEFORE}`,
  2: `integer division by zero ${BEFORE}`,
  4: `decimal division by zero ${BEFORE}`,
  6: `decimal overflow ${BEFORE}`,
  7: `subscript out of range, ${BEFORE}`,
  8: 'floating overflow',
  9: 'floating division by zero',
  10: 'floating underflow',
};

const digits = (value: bigint | number): string => value.toString(16);

/** The bus keeps the longword at which it first timed out, until its error is cleared. */
async function busError(simh: SimulatorConsole): Promise<string> {
  const [longword = 0n] = await simh.examine('sbi sbitmo');
  await simh.run('deposit sbi sbier 0', 'deposit memerr 0');
  return ` (the longword at physical 0x${digits((longword & 0xfff_ffffn) * 4n)})`;
}

async function leaveHandler(simh: SimulatorConsole, vector: number): Promise<Fault> {
  const unknown = `interrupt with no handler, at vector 0x${digits(vector)}`;
  const [signal, cause, parameters = 0] = EXCEPTIONS[vector] ?? [SIGBUS, unknown];
  const where = vector === MACHINE_CHECK || vector === MEMORY_ERROR ? await busError(simh) : '';
  const [sp = 0n, from = 0n] = await simh.examine('sp,pcq[0]');
  const frame = sp + BigInt(parameters);
  const pc = await simh.word(frame);
  if (pc === undefined) {
    // The exception's frame went nowhere, but SIMH remembers where each jump was from.
    await simh.run(`deposit pc ${digits(from)}`, `deposit sp ${digits(frame + 8n)}`);
    return { signal, cause: `${cause}; the stack pointer is outside memory` };
  }
  const code = vector === ARITHMETIC ? Number(await simh.word(sp)) : 0;
  // A program that is resumed at its own bpt would never get past it.
  if (vector === BREAKPOINT) await simh.run(`deposit -v -l ${digits(frame)} ${digits(pc + 1n)}`);
  await simh.run(`deposit sp ${digits(frame)}`, 'step 1');
  return { signal, cause: ARITHMETIC_CAUSES[code] ?? cause + where };
}

function board(end: bigint): Board | undefined {
  const megabytes = MEGABYTES.find((each) => (each - 1n) * MEGABYTE >= end);
  if (!megabytes) return undefined;
  const block = Number(megabytes * MEGABYTE) - RESERVED;
  const handlers = block + 4 * PAGE;
  const setup = [
    `set cpu ${megabytes}m`,
    // What the program writes is then out before its next instruction but one.
    'deposit tto time 1',
    `deposit scbb ${digits(block)}`,
    `deposit sp ${digits(block)}`,
    `deposit psl ${digits(FIRST_PSL)}`,
    ...VECTORS.flatMap((vector) => [
      `deposit -l ${digits(block + vector)} ${digits(handlers + vector)}`,
      `deposit -l ${digits(handlers + vector)} ${digits(HANDLER)}`,
    ]),
  ];
  return {
    setup,
    firstFrame: [`deposit fp ${digits(block)}`],
    spare: { address: BigInt(block + RESERVED / 2), length: RESERVED / 2 },
    async faultAt(simh, address) {
      const vector = Number(address) - handlers;
      return VECTORS.includes(vector) ? leaveHandler(simh, vector) : undefined;
    },
  };
}

export const vax780: Simulator = {
  command: 'vax780',
  board,
  halt: { code: Uint8Array.of(0), status: 0 },
  hidden: ['trpirq', 'memerr'],
  isExceptionDue(register) {
    const level = (register('psl') >> 16n) & 31n;
    return register('trpirq') > 0n || (register('memerr') > 0n && level < MEMORY_ERROR_LEVEL);
  },
  unreported: (register) =>
    register('memerr')
      ? 'it wrote where there is no memory, with that interrupt masked'
      : undefined,
  async type(simh, byte) {
    const [isFull, interrupts] = await simh.examine('tti done,ie');
    if (isFull) return false;
    const settings = [`rxdb ${digits(byte)}`, 'done 1', `int ${interrupts}`];
    await simh.run(...settings.map((setting) => `deposit tti ${setting}`));
    return true;
  },
};
