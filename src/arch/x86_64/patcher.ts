// A hit filter as x86-64 code. It saves the few registers that it uses in the thread's slot, which
// it finds by way of GS, and so never touches the program's stack.

import { type Patch, type Patcher, RECORD, SLOT, Unpatchable } from '../patch.ts';
import { Assembler, IF, Label, RAX, RCX, RDX, RSI, SAVED } from './patch-assembler.ts';
import { coveredAt, emitCopies } from './patch-copies.ts';
import { ExpressionCompiler, stackAt, usesReals } from './patch-expression.ts';

/** The slot is this far from the base of GS; nub/machine/x86_64-patches.h says why. */
const SLOT_BIAS = 1n << 46n;
/** Rounding to nearest, with every exception masked. */
const DEFAULT_MXCSR = 0x1f80;
const CODE_LIMIT = 1 << 14;

type Marks = Patch['marks'];

function save(out: Assembler, marks: Marks, withReals: boolean): void {
  const throughGs = (opcode: string, offset: number): void =>
    out.withNumber(`65 48 ${opcode}`, SLOT_BIAS + BigInt(offset), 8);
  throughGs('a3', SAVED.rax);
  marks.firstSaved = out.offset;
  out.emit('9f 0f 90 c0'); // lahf; seto %al
  throughGs('a3', SAVED.flags);
  throughGs('a1', SLOT.self);
  out.store(RCX, SAVED.rcx, RAX);
  out.store(RDX, SAVED.rdx, RAX);
  out.store(RSI, SAVED.rsi, RAX);
  marks.generalSaved = out.offset;
  out.emit('48 89 c6'); // mov %rax, %rsi
  if (!withReals) return;
  out.withMemory('44 0f 11', 14, SAVED.xmm); // movups
  out.withMemory('44 0f 11', 15, SAVED.xmm + 16);
  out.withMemory('0f ae', 3, SAVED.mxcsr); // stmxcsr
  marks.floatsSaved = out.offset;
  // To load MXCSR is slow if that changes it, so the program's sticky flags are kept.
  out.withMemory('8b', RAX, SAVED.mxcsr);
  out.withNumber('83 e0 3f 0d', DEFAULT_MXCSR); // and $0x3f, %eax; or
  out.withMemory('89', RAX, SAVED.spare);
  out.withMemory('0f ae', 2, SAVED.spare); // ldmxcsr
}

function restore(out: Assembler, withReals: boolean): void {
  if (withReals) {
    out.withMemory('0f ae', 2, SAVED.mxcsr); // ldmxcsr
    out.withMemory('44 0f 10', 14, SAVED.xmm); // movups
    out.withMemory('44 0f 10', 15, SAVED.xmm + 16);
  }
  out.load(RAX, SAVED.flags);
  out.emit('04 7f 9e'); // add $127, %al, which overflows if seto left 1; sahf
  out.load(RAX, SAVED.rax);
  out.load(RCX, SAVED.rcx);
  out.load(RDX, SAVED.rdx);
  out.load(RSI, SAVED.rsi);
}

/** Gives the offset at which a thread that has met the trap stops. Nothing else leads there. */
function emitTrap(out: Assembler, label: Label): number {
  out.place(label);
  out.emit('cc cc');
  return out.offset - 1;
}

function takeSkip(out: Assembler, marks: Marks, counter: Label, passed: Label): void {
  const noneLeft = new Label();
  out.withDistance('48 8b 15', counter); // mov to %rdx
  out.emit('48 83 3a 00'); // cmpq $0, (%rdx)
  out.jumpIf(IF.notGreater, noneLeft);
  out.emit('f0 48 ff 0a'); // lock decq (%rdx)
  marks.skipTried = out.offset;
  out.jumpIf(IF.notNegative, passed);
  out.place(noneLeft);
}

/** Adds a record of the values that an expression has left. The last instruction makes it count. */
function record(out: Assembler, count: number, counter: Label, ringFull: Label): void {
  if (RECORD.values + 8 * count > RECORD.end) throw new Unpatchable('it traces too many values');
  if (count > 0) out.store(RAX, stackAt(count - 1));
  out.load(RCX, SLOT.head);
  out.emit('48 89 c8'); // mov %rcx, %rax
  out.withMemory('48 2b', RAX, SLOT.tail); // sub
  out.withMemory('48 3b', RAX, SLOT.ringMask); // cmp
  out.jumpIf(IF.above, ringFull);
  out.withMemory('48 23', RCX, SLOT.ringMask); // and
  out.emit('48 c1 e1', Math.log2(RECORD.end)); // shl of %rcx
  out.withMemory('48 03', RCX, SLOT.ring); // add
  out.withDistance('48 8b 05', counter); // mov to %rax
  out.store(RAX, RECORD.counter, RCX);
  out.emit('0f ae e8 0f 31'); // lfence; rdtsc
  out.withMemory('89', RAX, RECORD.ticks, RCX);
  out.withMemory('89', RDX, RECORD.ticks + 4, RCX);
  for (let i = 0; i < count; i++) {
    out.load(RAX, stackAt(i));
    out.store(RAX, RECORD.values + 8 * i, RCX);
  }
  out.withMemory('48 ff', 0, SLOT.head); // incq
}

export const patcher: Patcher = (site, { thread, test, skips, values }) => {
  const { instructions, ...covered } = coveredAt(site);
  const out = new Assembler();
  const marks: Marks = {};
  const giveUp = new Label();
  const ringFull = new Label();
  const tracing = new Label();
  const passed = new Label();
  const counter = new Label();
  const withReals = usesReals(test) || (!!values && usesReals(values));
  const compiler = new ExpressionCompiler(out, site, giveUp, withReals);

  save(out, marks, withReals);
  if (thread) {
    out.constant(RAX, BigInt(thread));
    out.withMemory('48 3b', RAX, SLOT.thread); // cmp
    out.jumpIf(IF.notEqual, passed);
  }
  if (compiler.compile(test) > 0) {
    out.emit('48 85 c0'); // test %rax, %rax
    out.jumpIf(IF.equal, passed);
  }
  if (skips > 0) takeSkip(out, marks, counter, passed);
  if (values) out.jump(tracing);
  marks.gaveUp = emitTrap(out, giveUp);
  marks.ringFull = emitTrap(out, ringFull);
  out.place(tracing);
  const valueCount = values ? compiler.compile(values) : 0;
  if (values) record(out, valueCount, counter, ringFull);
  out.place(passed);
  marks.passed = out.offset;
  restore(out, withReals);
  const copies = emitCopies(out, site.address, instructions);
  out.place(counter);
  out.withNumber('', 0, 8);
  if (out.offset > CODE_LIMIT) throw new Unpatchable('its expression is too long');
  return { ...covered, ...copies, code: out.finish(), marks, valueCount };
};
