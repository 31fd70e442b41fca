// A second back end: the typed tree as bytecode that the nub can run (nub/core/bytecode.c).
//
// It covers integers and pointers, read from memory and the general registers. Every value is kept
// extended to 64 bits as its type says. What it cannot express is left to PostScript, as is any
// evaluation in which the bytecode faults, so the two never give different results.

import type { CType } from '../symbols/table/type.ts';
import type { Operation, Position, Where } from '../symbols/table/where.ts';
import { bitsOf, isPlace, type Place, type Typed } from './tree.ts';

/** The nub's operations, in the order of their codes. */
const NAMES = (
  'constant register load signed unsigned unless jump fault ' +
  '+ - * & | ^ == < below << >> sar udiv urem / % text'
).split(' ');
const BYTECODE_LIMIT = 1024;

type Code = number[];

class Inexpressible extends Error {}

function refuse(): never {
  throw new Inexpressible();
}

/** What is known of the breakpoint's address, which is the only place where the code will run. */
export interface Standpoint extends Position {
  address: bigint;
  wordSize: number;
  littleEndian: boolean;
  /** Where a register lies in the set that the nub has at hand. */
  register(number: number): { offset: number; size: number } | undefined;
  cfa: { register: number; offset: bigint } | undefined;
  frameBase: Where | undefined;
}

const op = (name: string, ...operands: number[]): Code => [NAMES.indexOf(name), ...operands];

const constant = (value: bigint): Code =>
  op('constant', ...Array.from({ length: 8 }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn)));

const forward = (name: string, distance: number): Code => op(name, distance & 0xff, distance >> 8);

const choice = (test: Code, yes: Code, no: Code): Code => [
  ...test,
  ...forward('unless', yes.length + 3),
  ...yes,
  ...forward('jump', no.length),
  ...no,
];

const NOT = [...constant(0n), ...op('==')];

/** Whether a type's bytes can be loaded as they lie, and mean one thing only. */
const isPlain = (type: CType): boolean => !type.native && !type.isInDoubt;

const sizeOf = (type: CType): number =>
  type.is('integer', 'bool', 'enum', 'pointer') && isPlain(type) && type.size && type.size <= 8
    ? type.size
    : refuse();

const wrap = (type: CType, bits = type.width): Code =>
  bits === 64 ? [] : op(type.isSigned ? 'signed' : 'unsigned', bits);

class Emitter {
  constructor(private readonly at: Standpoint) {}

  private register(number: number): Code {
    const { offset, size } = this.at.register(number) ?? refuse();
    return op('register', offset & 0xff, offset >> 8, size);
  }

  private get toWord(): Code {
    return this.at.wordSize === 8 ? [] : op('unsigned', this.at.wordSize * 8);
  }

  private plus(base: Code, offset: bigint): Code {
    return [...base, ...constant(offset), ...op('+'), ...this.toWord];
  }

  private operation({ name, operands: [a = 0n, b = 0n] }: Operation, where: Where): Code {
    const { cfa, frameBase, placement } = this.at;
    if (name === 'addr') return constant(a + placement.loadingOf(where.owner).bias);
    if (name === 'const') return constant(a);
    if (name === 'reg') return this.register(Number(a));
    if (name === 'breg') return this.plus(this.register(Number(a)), b);
    if (name === 'call_frame_cfa' && cfa) return this.plus(this.register(cfa.register), cfa.offset);
    if (name === 'fbreg' && frameBase && where !== frameBase)
      return this.plus(this.locate(frameBase).code, a);
    return refuse();
  }

  /** Code for a variable's address; or for its value, if it is not in memory. */
  private locate(where: Where, size = 0): { code: Code; isValue: boolean } {
    const [first, second, third] = where.operationsAt(this.at) ?? [];
    if (!first || third || (second && second.name !== 'stack_value')) return refuse();
    const isValue = first.name === 'reg' || first.name === 'implicit_value';
    if (isValue && second) return refuse();
    if (first.name !== 'implicit_value')
      return { code: this.operation(first, where), isValue: isValue || !!second };
    const [length = 0n, value = 0n] = first.operands;
    return length === 0n || length === BigInt(size) ? { code: constant(value), isValue } : refuse();
  }

  private address(node: Typed): Code {
    if (node.op === 'deref') return this.value(node.pointer);
    if (node.op === 'part')
      return [...this.address(node.whole), ...this.value(node.offset), ...op('+'), ...this.toWord];
    const located = node.op === 'variable' ? this.locate(node.where) : refuse();
    return located.isValue ? refuse() : located.code;
  }

  /** The bits of an object of up to eight bytes. */
  bits(node: Place, size: number): Code {
    const located = node.op === 'variable' ? this.locate(node.where, size) : undefined;
    const field = bitsOf(node);
    if (located?.isValue) return size > this.at.wordSize ? refuse() : located.code;
    if (!field) return [...this.address(node), ...op('load', size)];
    const span = Math.ceil((field.start + field.width) / 8);
    const shift = this.at.littleEndian ? field.start : span * 8 - field.start - field.width;
    return span > 8 || field.isReversed
      ? refuse()
      : [
          ...this.address(node),
          ...op('load', span),
          ...constant(BigInt(shift)),
          ...op('>>'),
          ...wrap(node.type, field.width),
        ];
  }

  private binary({ operator, left, right, type }: Typed & { op: 'binary' }): Code {
    const names: Record<string, string> = type.isSigned
      ? { '>>': 'sar' }
      : { '/': 'udiv', '%': 'urem' };
    const second = this.value(right);
    // A count beyond the type's width is an error in C. It is replaced by 64, on which the nub
    // faults, so that the debugger evaluates the expression and reports the error.
    const isShift = operator === '<<' || operator === '>>';
    const checked = isShift
      ? choice([...second, ...constant(BigInt(type.width)), ...op('below')], second, constant(64n))
      : second;
    return [...this.value(left), ...checked, ...op(names[operator] ?? operator), ...wrap(type)];
  }

  private compare({ operator, left, right }: Typed & { op: 'compare' }): Code {
    const [a, b] = operator === '>' || operator === '<=' ? [right, left] : [left, right];
    // The nub has only == and a signed and an unsigned <. The others swap operands or negate.
    const less = left.type.isSigned ? '<' : 'below';
    const test = operator === '==' || operator === '!=' ? '==' : less;
    return [
      ...this.value(a),
      ...this.value(b),
      ...op(test),
      ...(['!=', '<=', '>='].includes(operator) ? NOT : []),
    ];
  }

  value(node: Typed): Code {
    const size = sizeOf(node.type);
    if (isPlace(node)) return [...this.bits(node, size), ...wrap(node.type)];
    switch (node.op) {
      case 'constant':
        return typeof node.value === 'bigint' ? constant(node.value) : refuse();
      case 'address':
        return this.address(node.operand);
      case 'convert':
        return [
          ...this.value(node.operand),
          ...(node.type.is('bool') ? [...NOT, ...NOT] : wrap(node.type)),
        ];
      case 'unary':
        return [
          ...constant(node.operator === '-' ? 0n : -1n),
          ...this.value(node.operand),
          ...op('-'),
          ...wrap(node.type),
        ];
      case 'binary':
        return this.binary(node);
      case 'compare':
        return this.compare(node);
      case 'choice':
        return choice(this.value(node.test), this.value(node.yes), this.value(node.no));
      default:
        return refuse();
    }
  }
}

/** A value's bits; or the text at a pointer, up to its zero or `most` bytes. A released nub faults
 * on text, as any does on a null pointer or on more text than it has room for. */
export type Wanted = Typed | { text: Typed; most: Typed };

/** Takes a text off the front of the words that the nub has sent, with a character for each byte. */
export function takeText(words: bigint[]): string {
  const length = Math.min(Number(words.shift() ?? 0n), words.length * 8);
  const bytes = Buffer.alloc(Math.ceil(length / 8) * 8);
  for (const [i, word] of words.splice(0, bytes.length / 8).entries())
    bytes.writeBigUInt64LE(word, i * 8);
  return bytes.toString('latin1', 0, length);
}

/** Code that leaves each thing that is wanted; undefined if that cannot be done in the nub. */
export function emitBytecode(trees: Wanted[], at: Standpoint): Uint8Array | undefined {
  const emitter = new Emitter(at);
  const emit = (node: Wanted): Code => {
    if ('most' in node)
      return [...emitter.value(node.text), ...emitter.value(node.most), ...op('text')];
    const { size = 0 } = node.type;
    const isStoredReal = node.type.is('real') && isPlain(node.type) && size <= 8 && isPlace(node);
    return isStoredReal ? emitter.bits(node, size) : emitter.value(node);
  };
  try {
    const code = trees.flatMap(emit);
    return code.length <= BYTECODE_LIMIT ? Uint8Array.from(code) : undefined;
  } catch (error) {
    if (error instanceof Inexpressible) return undefined;
    throw error;
  }
}
