// Just enough of an assembler for patches: bytes, labels, and operands in the thread's slot.

import { fromInteger } from '../../base/bytes.ts';

/** Registers, by their numbers in an encoding. A patch changes only these. */
export const RAX = 0;
export const RCX = 1;
export const RDX = 2;
/** It holds the address of the thread's slot. */
export const RSI = 6;

/** Where the slot has the program's registers; nub/machine/x86_64-patches.h has the same layout. */
export const SAVED = { rax: 0, flags: 8, rcx: 16, rdx: 24, rsi: 32, mxcsr: 40, spare: 44, xmm: 48 };

/** Conditions, as the low bits of a conditional instruction's opcode. */
export const IF = {
  overflow: 0,
  below: 2,
  notBelow: 3,
  equal: 4,
  notEqual: 5,
  notAbove: 6,
  above: 7,
  notNegative: 9,
  less: 12,
  notGreater: 14,
};

export class Label {
  offset = Number.NaN;
}

export class Assembler {
  private readonly bytes: number[] = [];
  /** By the offset of a distance. */
  private readonly references = new Map<number, Label>();

  get offset(): number {
    return this.bytes.length;
  }

  /** Takes bytes, or their hexadecimal digits. */
  emit(...parts: (string | number | Uint8Array)[]): void {
    for (const part of parts) {
      if (typeof part === 'number') this.bytes.push(part);
      else if (typeof part !== 'string') this.bytes.push(...part);
      else this.bytes.push(...Buffer.from(part.replaceAll(' ', ''), 'hex'));
    }
  }

  /** An instruction that ends with a number. */
  withNumber(start: string, value: number | bigint, size = 4): void {
    this.emit(start, fromInteger(BigInt(value), size, true));
  }

  /** An instruction that ends with its distance to a label. */
  withDistance(start: string, label: Label): void {
    this.emit(start);
    this.references.set(this.offset, label);
    this.withNumber('', 0);
  }

  /** An instruction whose operands are a register, or a digit of its opcode, and `offset(base)`. */
  withMemory(opcode: string, register: number, offset: number, base = RSI): void {
    this.emit(opcode, 0x80 | ((register & 7) << 3) | base);
    this.withNumber('', offset);
  }

  load(register: number, offset: number, base = RSI): void {
    this.withMemory('48 8b', register, offset, base);
  }

  store(register: number, offset: number, base = RSI): void {
    this.withMemory('48 89', register, offset, base);
  }

  /** Leaves the flags alone. */
  constant(register: number, value: bigint): void {
    this.emit('48', 0xb8 + register, fromInteger(value, 8, true));
  }

  jump(label: Label): void {
    this.withDistance('e9', label);
  }

  jumpIf(condition: number, label: Label): void {
    this.emit('0f', 0x80 | condition);
    this.withDistance('', label);
  }

  place(label: Label): void {
    label.offset = this.offset;
  }

  finish(): Buffer {
    const code = Buffer.from(this.bytes);
    for (const [at, { offset }] of this.references) code.writeInt32LE(offset - (at + 4), at);
    return code;
  }
}
