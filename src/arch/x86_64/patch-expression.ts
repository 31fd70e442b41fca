// Bytecode as x86-64 code. The top of its stack is in rax, and the rest in the thread's slot. Where
// the bytecode would fault, the code gives up, and the tracer deals with the hit.

import { cached } from '../../base/lazy.ts';
import { type Operation, operationsOf } from '../bytecode.ts';
import { type PatchSite, SLOT, Unpatchable } from '../patch.ts';
import { type Assembler, IF, Label, RAX, RCX, RDX, SAVED } from './patch-assembler.ts';
import { XMM0 } from './xsave.ts';

/** By DWARF's number: where the slot has the registers that a patch changes, and the encodings of
 * the general registers. */
const SAVED_AT: Record<number, number> = { 0: SAVED.rax, 1: SAVED.rdx, 2: SAVED.rcx, 4: SAVED.rsi };
const ENCODINGS = [0, 2, 1, 3, 6, 7, 5, 4, 8, 9, 10, 11, 12, 13, 14, 15];
const RIP = 16;
/** Arithmetic on reals uses this register and the next. */
const FIRST_SCRATCH_XMM = 14;

/** A load from below here is taken to be through a null pointer, and is not tried. */
const LOWEST_ADDRESS = 1 << 16;

const COMPARE = '48 39 c8'; // cmp %rcx, %rax
const WIDEN_TRUTH = '0f b6 c0'; // movzbl %al, %eax
const TO_XMM14 = '66 4c 0f 6e f0'; // movq %rax, %xmm14
const FROM_XMM14 = '66 4c 0f 7e f0'; // movq %xmm14, %rax
const TO_BOTH_XMMS = `${TO_XMM14} 66 4c 0f 6e f9`; // and movq %rcx, %xmm15
const SIGNED_DIVIDE = '48 99 48 f7 f9'; // cqto; idiv %rcx
const UNSIGNED_DIVIDE = '31 d2 48 f7 f1'; // xor %edx, %edx; div %rcx
const TAKE_REMAINDER = '48 89 d0'; // mov %rdx, %rax

const realArithmetic = (opcode: string): string =>
  `${TO_BOTH_XMMS} f2 45 0f ${opcode} f7 ${FROM_XMM14}`;
/** cmpsd leaves all ones or all zeros. */
const realComparison = (predicate: string): string =>
  `${TO_BOTH_XMMS} f2 45 0f c2 f7 ${predicate} ${FROM_XMM14} 83 e0 01`;

/** These make rax of rax and rcx. */
const BINARY: Record<string, string> = {
  '+': '48 01 c8',
  '-': '48 29 c8',
  '*': '48 0f af c1',
  '&': '48 21 c8',
  '|': '48 09 c8',
  '^': '48 31 c8',
  '==': `${COMPARE} 0f 94 c0 ${WIDEN_TRUTH}`,
  '<': `${COMPARE} 0f 9c c0 ${WIDEN_TRUTH}`,
  below: `${COMPARE} 0f 92 c0 ${WIDEN_TRUTH}`,
  '<<': '48 d3 e0',
  '>>': '48 d3 e8',
  sar: '48 d3 f8',
  udiv: UNSIGNED_DIVIDE,
  urem: `${UNSIGNED_DIVIDE} ${TAKE_REMAINDER}`,
  '/': SIGNED_DIVIDE,
  '%': `${SIGNED_DIVIDE} ${TAKE_REMAINDER}`,
  'real+': realArithmetic('58'),
  'real-': realArithmetic('5c'),
  'real*': realArithmetic('59'),
  'real/': realArithmetic('5e'),
  'real==': realComparison('00'),
  'real<': realComparison('01'),
  'real<=': realComparison('02'),
};
const SHIFTS = ['<<', '>>', 'sar'];
const DIVISIONS = ['udiv', 'urem', '/', '%'];

const CONVERSIONS: Record<string, string> = {
  widen: `${TO_XMM14} f3 45 0f 5a f6 ${FROM_XMM14}`, // cvtss2sd
  narrow: `${TO_XMM14} f2 45 0f 5a f6 66 44 0f 7e f0`, // cvtsd2ss; movd %xmm14, %eax
  'to-real': `f2 4c 0f 2a f0 ${FROM_XMM14}`, // cvtsi2sd
  'to-integer': `${TO_XMM14} f2 49 0f 2c c6`, // cvttsd2si
};

/** By size: loads from (%rax) into rax. */
const LOADS: Record<number, string> = { 1: '0f b6 00', 2: '0f b7 00', 4: '8b 00', 8: '48 8b 00' };

export const usesReals = (bytecode: Uint8Array): boolean =>
  operationsOf(bytecode).some(({ name }) => name.startsWith('real') || name in CONVERSIONS);

const targetOf = ({ operands, end }: Operation): number => end + operands.readUInt16LE();

export const stackAt = (index: number): number => SLOT.stack + 8 * index;

export class ExpressionCompiler {
  private depth = 0;

  /** `hasSavedReals`: the program's values of the scratch vector registers are in the slot. */
  constructor(
    private readonly out: Assembler,
    private readonly site: PatchSite,
    private readonly giveUp: Label,
    private readonly hasSavedReals: boolean,
  ) {}

  /** Makes way for a new top. */
  private push(): void {
    if (stackAt(this.depth + 1) > SLOT.end) throw new Unpatchable('its expression is too deep');
    if (this.depth > 0) this.out.store(RAX, stackAt(this.depth - 1));
    this.depth++;
  }

  /** Leaves the flags alone. */
  private pop(): void {
    this.depth--;
    if (this.depth > 0) this.out.load(RAX, stackAt(this.depth - 1));
  }

  /** Puts the top in rcx, and makes the next the top. */
  private takeSecondOperand(): void {
    this.out.emit('48 89 c1'); // mov %rax, %rcx
    this.pop();
  }

  private extend(isSigned: boolean, bits: number): void {
    const { out } = this;
    if (bits === 32)
      out.emit(isSigned ? '48 98' : '89 c0'); // cltq, or mov %eax, %eax
    else if (bits < 64) out.emit('48 c1 e0', 64 - bits, '48 c1', isSigned ? 'f8' : 'e8', 64 - bits);
  }

  private vectorRegister(index: number): void {
    const { out } = this;
    if (this.hasSavedReals && index >= FIRST_SCRATCH_XMM)
      out.load(RAX, SAVED.xmm + 16 * (index - FIRST_SCRATCH_XMM));
    else out.emit('66', index < 8 ? '48' : '4c', '0f 7e', 0xc0 | ((index & 7) << 3)); // movq
  }

  private register(offset: number, size: number): void {
    const { out, site } = this;
    const number = site.registerAt(offset) ?? -1;
    const savedAt = SAVED_AT[number];
    const encoding = ENCODINGS[number];
    if (savedAt !== undefined) out.load(RAX, savedAt);
    else if (encoding !== undefined)
      out.emit(encoding < 8 ? '48' : '4c', '89', 0xc0 | ((encoding & 7) << 3)); // mov
    else if (number === RIP) out.constant(RAX, site.address);
    else if (number >= XMM0 && number < XMM0 + 16) this.vectorRegister(number - XMM0);
    else throw new Unpatchable('it reads a register that a patch cannot');
    this.extend(false, 8 * size);
  }

  private checkAddress(register: number): void {
    this.out.emit('48 81', 0xf8 | register); // cmp
    this.out.withNumber('', LOWEST_ADDRESS);
    this.out.jumpIf(IF.below, this.giveUp);
  }

  /** An odd size is read by bytes, since what follows it may not be mapped. */
  private load(size: number): void {
    const { out } = this;
    const whole = LOADS[size];
    this.checkAddress(RAX);
    out.emit(whole ?? '48 89 c1 31 c0'); // or mov %rax, %rcx; xor %eax, %eax
    for (let i = size - 1; i >= 0 && !whole; i--) out.emit('48 c1 e0 08 8a 41', i); // shl; mov
  }

  /** `known` is the value in rcx, if that is a constant. */
  private binary(name: string, known?: bigint): void {
    const { out, giveUp } = this;
    if (SHIFTS.includes(name)) {
      out.emit('48 83 f9 3f'); // cmp $63, %rcx
      out.jumpIf(IF.above, giveUp);
    }
    if (DIVISIONS.includes(name) && (!known || known === -1n)) {
      out.emit('48 8d 51 01 48 83 fa 01'); // lea 1(%rcx), %rdx; cmp $1, %rdx
      out.jumpIf(IF.notAbove, giveUp);
    }
    out.emit(BINARY[name] ?? '');
  }

  private convert(name: string): void {
    const { out } = this;
    out.emit(CONVERSIONS[name] ?? '');
    if (name !== 'to-integer') return;
    // What is out of range becomes the least integer, which alone overflows here.
    out.emit('48 83 f8 01'); // cmp $1, %rax
    out.jumpIf(IF.overflow, this.giveUp);
  }

  private match(bytes: Buffer): void {
    const { out } = this;
    const decided = new Label();
    this.checkAddress(RAX);
    out.emit('39 c0'); // cmp %eax, %eax
    for (const [i, byte] of bytes.entries()) {
      out.withMemory('80', 7, i, RAX); // cmpb
      out.emit(byte);
      out.jumpIf(IF.notEqual, decided);
    }
    out.place(decided);
    out.emit('0f 94 c0', WIDEN_TRUTH); // sete
  }

  private sameText(most: number): void {
    const { out } = this;
    const [again, decided] = [new Label(), new Label()];
    const limitAt = stackAt(this.depth - 1);
    this.takeSecondOperand();
    this.checkAddress(RAX);
    this.checkAddress(RCX);
    out.withMemory('48 8d', RDX, most, RAX); // lea
    out.store(RDX, limitAt);
    out.place(again);
    out.withMemory('48 3b', RAX, limitAt); // cmp
    out.jumpIf(IF.notBelow, this.giveUp);
    out.emit('8a 10 3a 11'); // mov (%rax), %dl; cmp (%rcx), %dl
    out.jumpIf(IF.notEqual, decided);
    out.emit('48 ff c0 48 ff c1 84 d2'); // inc %rax; inc %rcx; test %dl, %dl
    out.jumpIf(IF.notEqual, again);
    out.place(decided);
    out.emit('0f 94 c0', WIDEN_TRUTH); // sete
  }

  /** For any operation but a jump. */
  private operation({ name, operands }: Operation): void {
    if (['constant', 'register', 'fault'].includes(name)) this.push();
    if (name in BINARY) this.takeSecondOperand();

    if (name === 'constant') this.out.constant(RAX, operands.readBigInt64LE());
    else if (name === 'register') this.register(operands.readUInt16LE(), operands.readUInt8(2));
    else if (name === 'fault') this.out.jump(this.giveUp);
    else if (name === 'load') this.load(operands.readUInt8());
    else if (name.endsWith('signed')) this.extend(name === 'signed', operands.readUInt8());
    else if (name === 'match') this.match(operands);
    else if (name === 'same-text') this.sameText(operands.readUInt16LE());
    else if (name in BINARY) this.binary(name);
    else if (name in CONVERSIONS) this.convert(name);
    else throw new Unpatchable('it copies text');
  }

  /** Gives how many values the code leaves. The last is in rax, and the rest at `stackAt`. */
  compile(bytecode: Uint8Array): number {
    const { out } = this;
    const operations = operationsOf(bytecode);
    /** By offset in the bytecode: where jumps lead, and how deep the stack then is. */
    const targets = new Map<number, { label: Label; depth: number }>();
    const labelOf = (jump: Operation): Label =>
      cached(targets, targetOf(jump), () => ({ label: new Label(), depth: this.depth })).label;
    const arriveAt = (offset: number): void => {
      const target = targets.get(offset);
      if (!target) return;
      out.place(target.label);
      this.depth = target.depth;
    };
    this.depth = 0;
    for (let each = operations.shift(); each; each = operations.shift()) {
      const [next] = operations;
      arriveAt(each.start);
      if (each.name === 'constant' && next && next.name in BINARY && !targets.has(next.start)) {
        // A constant second operand need not go by way of the stack.
        const value = each.operands.readBigInt64LE();
        out.constant(RCX, value);
        this.binary(next.name, value);
        operations.shift();
      } else if (each.name === 'unless') {
        out.emit('48 85 c0'); // test %rax, %rax
        this.pop();
        out.jumpIf(IF.equal, labelOf(each));
      } else if (each.name === 'jump') out.jump(labelOf(each));
      else this.operation(each);
    }
    arriveAt(bytecode.length);
    return this.depth;
  }
}
