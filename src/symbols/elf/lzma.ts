// LZMA2 data: chunks that are either stored, or coded by LZMA's range coder over a shared history.

import type { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';

const damaged = (): FormatError => new FormatError('its LZMA data is damaged');

/** Probabilities are fractions of 2^11, and start at a half. */
const probabilities = (count: number): Uint16Array => new Uint16Array(count).fill(1 << 10);

class RangeDecoder {
  private range = 0xffffffff;
  private code = 0;

  constructor(private readonly c: Cursor) {
    for (let i = 0; i < 5; i++) this.code = ((this.code << 8) | c.u8()) >>> 0;
  }

  private refill(): void {
    if (this.range >= 1 << 24) return;
    this.range = (this.range << 8) >>> 0;
    this.code = ((this.code << 8) | this.c.u8()) >>> 0;
  }

  bit(model: Uint16Array, index: number): number {
    this.refill();
    const chance = model[index] as number;
    const bound = (this.range >>> 11) * chance;
    if (this.code < bound) {
      this.range = bound;
      model[index] = chance + ((2048 - chance) >> 5);
      return 0;
    }
    this.range -= bound;
    this.code -= bound;
    model[index] = chance - (chance >> 5);
    return 1;
  }

  /** A number whose bits, from the highest down, each choose the probability for the next. */
  tree(model: Uint16Array, base: number, bits: number): number {
    let node = 1;
    for (let i = 0; i < bits; i++) node = (node << 1) | this.bit(model, base + node);
    return node - (1 << bits);
  }

  /** The same, from the lowest bit up. */
  reversedTree(model: Uint16Array, base: number, bits: number): number {
    const backwards = this.tree(model, base, bits);
    let value = 0;
    for (let i = 0; i < bits; i++) value = (value << 1) | ((backwards >> i) & 1);
    return value;
  }

  /** Bits that are as likely to be set as not. */
  direct(bits: number): number {
    let value = 0;
    for (let i = 0; i < bits; i++) {
      this.refill();
      this.range >>>= 1;
      const bit = this.code >= this.range ? 1 : 0;
      this.code -= bit * this.range;
      value = value * 2 + bit;
    }
    return value;
  }
}

class LengthModel {
  private readonly choices = probabilities(2);
  private readonly short = probabilities(16 * 8);
  private readonly medium = probabilities(16 * 8);
  private readonly long = probabilities(256);

  read(coder: RangeDecoder, phase: number): number {
    if (!coder.bit(this.choices, 0)) return 2 + coder.tree(this.short, phase * 8, 3);
    if (!coder.bit(this.choices, 1)) return 10 + coder.tree(this.medium, phase * 8, 3);
    return 18 + coder.tree(this.long, 0, 8);
  }
}

/** The output so far, which is also the history that matches copy from. */
export interface Output {
  data: Buffer;
  at: number;
}

/** States below this follow a literal, and the others a match. */
const AFTER_MATCH = 7;
const STATE_AFTER_LITERAL = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5];

class Lzma {
  private state = 0;
  /** The last four distances, each less one, the latest first. */
  private readonly recent = [0, 0, 0, 0];
  private readonly contextBits: number;
  private readonly literalMask: number;
  private readonly phaseMask: number;
  private readonly literals: Uint16Array;
  private readonly isMatch = probabilities(12 * 16);
  private readonly isRepeat = probabilities(12);
  private readonly isOlder = probabilities(12 * 3);
  private readonly isLong = probabilities(12 * 16);
  private readonly slots = probabilities(4 * 64);
  private readonly nearBits = probabilities(128);
  private readonly lowBits = probabilities(16);
  private readonly matchLengths = new LengthModel();
  private readonly repeatLengths = new LengthModel();

  /** One byte holds the numbers that the format calls lc, lp and pb. */
  constructor(readonly properties: number) {
    const literalBits = Math.floor(properties / 9) % 5;
    this.contextBits = properties % 9;
    if (properties >= 225 || this.contextBits + literalBits > 4) throw damaged();
    this.literalMask = (1 << literalBits) - 1;
    this.phaseMask = (1 << Math.floor(properties / 45)) - 1;
    this.literals = probabilities(0x300 << (this.contextBits + literalBits));
  }

  private literal(coder: RangeDecoder, { data, at }: Output, position: number): number {
    const { contextBits, literals, state } = this;
    const before = position > 0 ? (data[at - 1] as number) : 0;
    const context = ((position & this.literalMask) << contextBits) + (before >> (8 - contextBits));
    const base = 0x300 * context;
    let node = 1;
    // After a match, the byte that would have continued it predicts this one until they differ.
    const expected = data[at - (this.recent[0] as number) - 1] ?? 0;
    for (let shift = 7; state >= AFTER_MATCH && shift >= 0; shift--) {
      const guess = (expected >> shift) & 1;
      node = (node << 1) | coder.bit(literals, base + ((1 + guess) << 8) + node);
      if ((node & 1) !== guess) break;
    }
    while (node < 0x100) node = (node << 1) | coder.bit(literals, base + node);
    this.state = STATE_AFTER_LITERAL[state] as number;
    return node & 0xff;
  }

  private distance(coder: RangeDecoder, length: number): number {
    const slot = coder.tree(this.slots, 64 * Math.min(length - 2, 3), 6);
    if (slot < 4) return slot;
    const bits = (slot >> 1) - 1;
    const least = (2 + (slot & 1)) * 2 ** bits;
    if (slot < 14) return least + coder.reversedTree(this.nearBits, least - slot, bits);
    return least + coder.direct(bits - 4) * 16 + coder.reversedTree(this.lowBits, 0, 4);
  }

  /** Gives the match's length, and leaves its distance first among the recent ones. */
  private match(coder: RangeDecoder, phase: number): number {
    const { state, recent } = this;
    const wasLiteral = state < AFTER_MATCH;
    if (!coder.bit(this.isRepeat, state)) {
      const length = this.matchLengths.read(coder, phase);
      recent.pop();
      recent.unshift(this.distance(coder, length));
      this.state = wasLiteral ? 7 : 10;
      return length;
    }
    let age = 0;
    while (age < 3 && coder.bit(this.isOlder, state * 3 + age)) age++;
    if (age === 0 && !coder.bit(this.isLong, state * 16 + phase)) {
      this.state = wasLiteral ? 9 : 11;
      return 1;
    }
    recent.unshift(...recent.splice(age, 1));
    this.state = wasLiteral ? 8 : 11;
    return this.repeatLengths.read(coder, phase);
  }

  /** Fills the output up to `end`. The history begins at `origin`. */
  decode(coder: RangeDecoder, output: Output, origin: number, end: number): void {
    const { data } = output;
    while (output.at < end) {
      const position = output.at - origin;
      const phase = position & this.phaseMask;
      if (!coder.bit(this.isMatch, this.state * 16 + phase)) {
        data[output.at] = this.literal(coder, output, position);
        output.at++;
        continue;
      }
      const stop = output.at + this.match(coder, phase);
      const back = (this.recent[0] as number) + 1;
      if (back > position || stop > end) throw damaged();
      for (; output.at < stop; output.at++) data[output.at] = data[output.at - back] as number;
    }
  }
}

const sizeField = (c: Cursor): number => c.u8() * 256 + c.u8() + 1;

/** Reads chunks up to the one that ends them, and adds what they hold to the output. */
export function decodeLzma2(c: Cursor, output: Output): void {
  let origin = output.at;
  let lzma: Lzma | undefined;
  for (let control = c.u8(); control !== 0; control = c.u8()) {
    const isCoded = control >= 0x80;
    if (!isCoded && control > 2) throw damaged();
    if (control === 1 || control >= 0xe0) origin = output.at;
    const size = (isCoded ? (control & 0x1f) << 16 : 0) + sizeField(c);
    if (output.at + size > output.data.length) throw damaged();
    if (!isCoded) {
      output.at += c.bytes(size).copy(output.data, output.at);
      continue;
    }
    const codedSize = sizeField(c);
    if (control >= 0xc0) lzma = new Lzma(c.u8());
    else if (control >= 0xa0) lzma = lzma && new Lzma(lzma.properties);
    if (!lzma) throw damaged();
    lzma.decode(new RangeDecoder(c.slice(codedSize)), output, origin, output.at + size);
  }
}
