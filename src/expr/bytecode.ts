// A second back end: the typed tree as bytecode that the nub can run (nub/core/bytecode.c).
//
// It covers integers, pointers, floats and doubles, read from memory and registers, and `$_streq`.
// An integer is kept extended to 64 bits as its type says, and a real as a double. What it cannot
// express is left to PostScript, as is any evaluation in which the bytecode faults, so the two
// never give different results.

import { OPERATIONS } from '../arch/bytecode.ts';
import { encodeFloat, F32, F64 } from '../base/float/format.ts';
import { Absolute, Immediate } from '../memory/location.ts';
import { Pieces } from '../memory/pieces.ts';
import { exactValue } from '../memory/scalar.ts';
import type { CType } from '../symbols/table/type.ts';
import type { Operation, Position, Where } from '../symbols/table/where.ts';
import { bitsOf, isPlace, type Place, type Typed } from './tree.ts';

const BYTECODE_LIMIT = 1024;
/** In bytes: the longest literal that `match` takes, and text that `same-text` compares. */
const MATCH_LIMIT = 0xff;
const TEXT_LIMIT = 0xffff;

/** DWARF's operations on two words, by the names of the nub's. */
const RECIPE_OPERATORS: Record<string, string> = {
  plus: '+',
  minus: '-',
  mul: '*',
  and: '&',
  or: '|',
  xor: '^',
  shl: '<<',
  shr: '>>',
  shra: 'sar',
};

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

const op = (name: string, ...operands: number[]): Code =>
  OPERATIONS.includes(name) ? [OPERATIONS.indexOf(name), ...operands] : refuse();

const constant = (value: bigint): Code =>
  op('constant', ...Array.from({ length: 8 }, (_, i) => Number((value >> BigInt(8 * i)) & 0xffn)));

const withShort = (name: string, operand: number): Code => op(name, operand & 0xff, operand >> 8);

const choice = (test: Code, yes: Code, no: Code): Code => [
  ...test,
  ...withShort('unless', yes.length + 3),
  ...yes,
  ...withShort('jump', no.length),
  ...no,
];

const NOT = [...constant(0n), ...op('==')];

/** Whether a type's bytes can be loaded as they lie, and mean one thing only. */
const isPlain = (type: CType): boolean => !type.native && !type.isInDoubt;

const isFloat = (type: CType): boolean => type.memoryType?.format === F32;
const isReal = (type: CType): boolean => isFloat(type) || type.memoryType?.format === F64;

function sizeOf(type: CType): number {
  const { size = 0 } = type;
  const isCovered = type.is('integer', 'bool', 'enum', 'pointer') || isReal(type);
  return isCovered && isPlain(type) && size > 0 && size <= 8 ? size : refuse();
}

/** Brings a result within its type. To round a double's sum, product or quotient of two floats
 * gives just what a float's would be. */
function wrap(type: CType, bits?: number): Code {
  if (isReal(type)) return isFloat(type) ? [...op('narrow'), ...op('widen')] : [];
  const width = bits ?? type.width;
  return width === 64 ? [] : op(type.isSigned ? 'signed' : 'unsigned', width);
}

/** The bytes of a string literal before its first zero. */
function literalOf(node: Typed): Uint8Array | undefined {
  if (node.op !== 'located' || !(node.location instanceof Immediate)) return undefined;
  const bytes = node.location.value;
  if (!node.temporary || typeof bytes === 'bigint') return undefined;
  return bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes;
}

/** The number of the register that `$name` stands for. At a trap, a nub's counter may not be the
 * one that the user would see. */
function registerOf(node: Typed): number | undefined {
  if (node.op !== 'located' || !(node.location instanceof Pieces)) return undefined;
  const [piece, other] = node.location.pieces;
  const isCounter = node.type.is('pointer') && node.type.target.is('function');
  const location = other || piece?.skip || isCounter ? undefined : piece?.location;
  return location instanceof Absolute && location.space === 'r'
    ? Number(location.offset)
    : undefined;
}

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

  /** Code for what a recipe computes with untyped words, as it does for a loop's counter that the
   * compiler has replaced by a pointer. */
  private compute(steps: Operation[], where: Where): Code {
    const stack: Code[] = [];
    const pop = (): Code => stack.pop() ?? refuse();
    for (const step of steps) {
      const { name, operands } = step;
      const [first] = operands;
      const size = Number(first || this.at.wordSize);
      const binary = this.at.wordSize === 8 ? RECIPE_OPERATORS[name] : undefined;
      if (steps.length > 1 && (name === 'reg' || (name !== 'breg' && operands.length > 1)))
        refuse();
      if (binary) {
        const right = pop();
        stack.push([...pop(), ...right, ...op(binary)]);
      } else if (name === 'plus_uconst') stack.push(this.plus(pop(), first ?? 0n));
      else if (name === 'deref' && size >= 1 && size <= this.at.wordSize)
        stack.push([...pop(), ...op('load', size)]);
      else stack.push(this.operation(step, where));
    }
    return stack.length === 1 ? pop() : refuse();
  }

  /** Code for a variable's address; or for its value, if it is not in memory. */
  private locate(where: Where, size = 0): { code: Code; isValue: boolean } {
    const steps = where.operationsAt(this.at) ?? [];
    const [first] = steps;
    if (steps.length === 1 && first?.name === 'implicit_value') {
      const [length = 0n, value = 0n] = first.operands;
      const fits = length === 0n || length === BigInt(size);
      return fits ? { code: constant(value), isValue: true } : refuse();
    }
    if (steps.at(-1)?.name !== 'stack_value')
      return { code: this.compute(steps, where), isValue: first?.name === 'reg' };
    if (first?.name === 'reg') return refuse();
    return { code: this.compute(steps.slice(0, -1), where), isValue: true };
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
    const register = registerOf(node);
    if (register !== undefined) return this.register(register);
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
    if (isReal(type))
      return [...this.value(left), ...second, ...op(`real${operator}`), ...wrap(type)];
    // A count beyond the type's width is an error in C. It is replaced by 64, on which the nub
    // faults, so that the debugger evaluates the expression and reports the error.
    const isShift = operator === '<<' || operator === '>>';
    const checked = isShift
      ? choice([...second, ...constant(BigInt(type.width)), ...op('below')], second, constant(64n))
      : second;
    return [...this.value(left), ...checked, ...op(names[operator] ?? operator), ...wrap(type)];
  }

  /** Since a NaN is neither less nor greater, only `!=` is the negation of another. */
  private compareReals({ operator, left, right }: Typed & { op: 'compare' }): Code {
    const [a, b] = operator.startsWith('>') ? [right, left] : [left, right];
    const test = `real${operator.replace('>', '<').replace('!', '=')}`;
    return [...this.value(a), ...this.value(b), ...op(test), ...(operator === '!=' ? NOT : [])];
  }

  private convert({ operand, type }: Typed & { op: 'address' | 'convert' }): Code {
    const from = operand.type;
    const value = this.value(operand);
    if (type.is('bool'))
      return [...value, ...(isReal(from) ? [...constant(0n), ...op('real==')] : NOT), ...NOT];
    if (isReal(from) === isReal(type)) return [...value, ...wrap(type)];
    if (isReal(from)) return [...value, ...op('to-integer'), ...wrap(type)];
    // The nub converts only signed integers, and only to doubles. So it faults on an integer that
    // would seem negative, or that would be rounded twice on its way to a float.
    const bits = isFloat(type) ? 53 : 64;
    const isSafe = from.width < bits || (from.isSigned && from.width === bits);
    const narrowed = [...value, ...op(from.isSigned ? 'signed' : 'unsigned', bits - 1)];
    const checked = isSafe
      ? value
      : choice([...value, ...narrowed, ...op('==')], value, op('fault'));
    return [...checked, ...op('to-real'), ...wrap(type)];
  }

  /** A text ends at its first zero, or with its array. */
  private sameText([a, b]: Typed[]): Code {
    if (!a || !b || [a, b].some(({ type }) => type.target.size !== 1 || type.hasVariableLayout))
      return refuse();
    const [text, other] = literalOf(a) ? [b, a] : [a, b];
    const literal = literalOf(other);
    const room = Math.min(text.type.count ?? TEXT_LIMIT, TEXT_LIMIT);
    if (!literal) {
      const most = Math.min(room, other.type.count ?? TEXT_LIMIT);
      return [...this.address(text), ...this.address(other), ...withShort('same-text', most)];
    }
    if (literal.length > room || literal.length >= MATCH_LIMIT) return refuse();
    const bytes = literal.length === room ? [...literal] : [...literal, 0];
    return [...this.address(text), ...op('match', bytes.length, ...bytes)];
  }

  private constant({ type, value }: Typed & { op: 'constant' }): Code {
    if (isReal(type)) return constant(encodeFloat(exactValue(value) ?? refuse(), F64));
    return typeof value === 'bigint' ? constant(value) : refuse();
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
    if (isPlace(node))
      return [...this.bits(node, size), ...(isFloat(node.type) ? op('widen') : wrap(node.type))];
    switch (node.op) {
      case 'constant':
        return this.constant(node);
      case 'address':
        return this.address(node.operand);
      case 'convert':
        return this.convert(node);
      case 'builtin':
        return node.name === '$_streq' ? this.sameText(node.operands) : refuse();
      case 'unary':
        if (isReal(node.type))
          return [...this.value(node.operand), ...constant(1n << 63n), ...op('^')];
        return [
          ...constant(node.operator === '-' ? 0n : -1n),
          ...this.value(node.operand),
          ...op('-'),
          ...wrap(node.type),
        ];
      case 'binary':
        return this.binary(node);
      case 'compare':
        return isReal(node.left.type) ? this.compareReals(node) : this.compare(node);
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

/** Takes a text off the front of the words that the nub has sent, with a character for each
 * byte. */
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
    if (isStoredReal) return emitter.bits(node, size);
    return [...emitter.value(node), ...(isFloat(node.type) ? op('narrow') : [])];
  };
  try {
    const code = trees.flatMap(emit);
    return code.length <= BYTECODE_LIMIT ? Uint8Array.from(code) : undefined;
  } catch (error) {
    if (error instanceof Inexpressible) return undefined;
    throw error;
  }
}
