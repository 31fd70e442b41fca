// SPARC V9's transfers of control, and what `save` and `restore` do to the windows.

import {
  branch,
  call,
  type Decoder,
  type Effects,
  type Flow,
  HALT,
  jump,
  NONE,
  relative,
  withDelaySlot,
} from '../instruction.ts';
import { bits, matcher, signed, zeros } from '../patterns.ts';
import { range } from '../registers.ts';

export const O0 = 8;
export const SP = 14;
export const O7 = 15;
export const L0 = 16;
export const I0 = 24;
export const I7 = 31;
/** The stack and frame pointers are this far below what they point to. */
export const BIAS = 2047;
/** An imaginary register, for the sum that `save` or `restore` computes. */
const SPARE = 999;

const r = (register: number): number => register || NONE;

const fields = {
  op: bits(30, 31),
  rd: bits(25, 29),
  annuls: bits(29),
  condition: bits(25, 28),
  op2: bits(22, 24),
  op3: bits(19, 24),
  rs1: bits(14, 18),
  isImmediate: bits(13),
  rs2: bits(0, 4),
  simm13: signed(bits(0, 12)),
  imm22: bits(0, 21),
  disp30: signed(bits(0, 29), zeros(2)),
  disp22: signed(bits(0, 21), zeros(2)),
  disp19: signed(bits(0, 18), zeros(2)),
  disp16: signed(bits(20, 21), bits(0, 13), zeros(2)),
};

type Fields = Record<keyof typeof fields, number>;
type Delayed = Omit<Flow, 'size'> & { annuls?: 'untaken' | 'always' };

function sum(f: Fields, to: Effects, target: number, sign: 1 | -1 = 1): void {
  if (f.isImmediate) to.set(target, r(f.rs1), sign * f.simm13);
  else to.add(target, r(f.rs1), r(f.rs2), sign);
}

/** The caller's locals and ins are in its frame, once the windows have been flushed. */
function changeWindow(f: Fields, to: Effects, isSave: boolean): void {
  sum(f, to, SPARE);
  if (isSave) {
    for (const i of range(0, 15)) to.store(L0 + i, SP, BIAS + 8 * i);
    for (const i of range(0, 7)) {
      to.set(I0 + i, O0 + i, 0);
      to.clobber(O0 + i);
      to.clobber(L0 + i);
    }
  } else {
    for (const i of range(0, 7)) to.set(O0 + i, I0 + i, 0);
    for (const i of range(0, 15)) to.load(L0 + i, SP, BIAS + 8 * i);
  }
  to.set(r(f.rd), SPARE, 0);
}

function conditional({ annuls, condition, op2 }: Fields, target: bigint): Delayed {
  const isAlways = condition === 8 && op2 !== 3;
  return {
    ...(isAlways ? jump : branch)(target),
    ...(annuls && { annuls: isAlways ? 'always' : 'untaken' }),
  };
}

/** jmpl, and `return`. */
function indirect({ rd, rs1, rs2, isImmediate, simm13 }: Fields, isReturn: boolean): Delayed {
  const returns = isReturn || (rd === 0 && (rs1 === O7 || rs1 === I7) && isImmediate);
  const callOrJump = rd === O7 ? 'call' : 'jump';
  return {
    kind: returns ? 'return' : callOrJump,
    through: isReturn ? O7 : rs1,
    computed(memory) {
      // Register 0 always reads as zero.
      const read = (register: number): bigint => (register ? memory.register(register) : 0n);
      return BigInt.asUintN(64, read(rs1) + (isImmediate ? BigInt(simm13) : read(rs2)));
    },
  };
}

const decodeWord = matcher<keyof typeof fields, Delayed>(fields, [
  [{ op: 1 }, (f, _, at) => call(relative(at, f.disp30))],
  [{ op: 0, op2: [2, 6] }, (f, _, at) => conditional(f, relative(at, f.disp22))],
  [{ op: 0, op2: [1, 5] }, (f, _, at) => conditional(f, relative(at, f.disp19))],
  [{ op: 0, op2: 3 }, (f, _, at) => conditional(f, relative(at, f.disp16))],
  [{ op: 0, op2: 0 }, () => HALT],
  // The trap that is setcontext, and so longjmp, takes the counter from the context in o0.
  [
    { op: 2, op3: 0x3a, simm13: 0x6f },
    () => ({
      kind: 'jump',
      annuls: 'always',
      computed: (memory) => memory.word(memory.register(O0) + 40n),
    }),
  ],
  [{ op: 2, op3: 0x38 }, (f) => indirect(f, false)],
  [
    { op: 2, op3: 0x39 },
    (f, to) => {
      changeWindow(f, to, false);
      return indirect(f, true);
    },
  ],
  [{ op: 2, op3: [0x3c, 0x3d] }, (f, to) => changeWindow(f, to, f.op3 === 0x3c)],
  [{ op: 0, op2: 4 }, (f, to) => to.set(r(f.rd), NONE, f.imm22 * 1024)],
  [{ op: 2, op3: [0, 4] }, (f, to) => sum(f, to, r(f.rd), f.op3 ? -1 : 1)],
  [{ op: 2, op3: 2, rs1: 0 }, (f, to) => sum(f, to, r(f.rd))],
  [{ op: 2, op3: 2, isImmediate: 1 }, (f, to) => to.or(r(f.rd), r(f.rs1), f.simm13)],
  [{ op: 2, op3: [...range(0, 0x28), 0x2c, 0x2d, 0x2f] }, (f, to) => to.clobber(r(f.rd))],
  [{ op: 3, op3: [0, 1, 2, 8, 9, 10, 11] }, (f, to) => to.clobber(r(f.rd))],
]);

const plain = withDelaySlot(decodeWord, false);

/** A call whose delay slot gives up the window, or replaces the link, is a tail call. */
export const decode: Decoder = (code, address, effects) => {
  const flow = plain(code, address, effects);
  const slot = flow.kind === 'call' ? code.readUInt32BE(4) : 0;
  const op = fields.op.of(slot);
  const op3 = fields.op3.of(slot);
  const rd = fields.rd.of(slot);
  return op === 2 && (op3 === 0x3d || (op3 === 2 && rd === O7)) ? { ...flow, kind: 'jump' } : flow;
};
