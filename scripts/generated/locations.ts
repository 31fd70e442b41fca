// What a variable's value is by the location that readelf prints for it, in a state of the trace.

import type { Description, Entry } from './readelf.ts';
import type { State } from './trace.ts';

const STACK_POINTER = 7;
const SIGNED_ENCODINGS = [5, 6];

/** A number on the stack. Without a type of its own it has 64 bits, and counts as signed. */
interface Item {
  bits: bigint;
  size: number;
  isSigned?: boolean;
}

/** The expression uses something that a trace does not have, or that is not followed here. */
class Unknown extends Error {}

function unknown(what: string): never {
  throw new Unknown(what);
}

const item = (value: bigint, { size, isSigned }: Omit<Item, 'bits'> = { size: 8 }): Item => ({
  bits: BigInt.asUintN(8 * size, value),
  size,
  ...(isSigned !== undefined && { isSigned }),
});

const signed = ({ bits, size }: Item): bigint => BigInt.asIntN(8 * size, bits);
const numeric = (each: Item): bigint => (each.isSigned === false ? each.bits : signed(each));
const truth = (holds: boolean): bigint => (holds ? 1n : 0n);
const count = ({ bits }: Item): bigint => (bits > 128n ? 128n : bits);

const ARITHMETIC: Record<string, (a: Item, b: Item) => bigint> = {
  plus: (a, b) => a.bits + b.bits,
  minus: (a, b) => a.bits - b.bits,
  mul: (a, b) => a.bits * b.bits,
  div: (a, b) => numeric(a) / (numeric(b) || unknown('division by zero')),
  mod: (a, b) =>
    (a.isSigned ? signed(a) : a.bits) %
    ((a.isSigned ? signed(b) : b.bits) || unknown('division by zero')),
  and: (a, b) => a.bits & b.bits,
  or: (a, b) => a.bits | b.bits,
  xor: (a, b) => a.bits ^ b.bits,
  shl: (a, b) => a.bits << count(b),
  shr: (a, b) => a.bits >> count(b),
  shra: (a, b) => signed(a) >> count(b),
};

const RELATIONS: Record<string, (a: bigint, b: bigint) => boolean> = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
};

/** Each place in the stack, counted from the top, that a shuffle takes and then puts back. */
const SHUFFLES: Record<string, { takes: number; gives: number[] }> = {
  drop: { takes: 1, gives: [] },
  dup: { takes: 1, gives: [0, 0] },
  over: { takes: 2, gives: [1, 0, 1] },
  swap: { takes: 2, gives: [0, 1] },
  rot: { takes: 3, gives: [0, 2, 1] },
};

/** readelf writes a block as its length and its bytes, the least significant first. */
export function blockValue(text: string): bigint {
  const bytes = /byte block: ([\da-f ]*)/.exec(text)?.[1]?.trim().split(' ') ?? unknown(text);
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(`0x${byte}`), 0n);
}

export interface Standpoint {
  description: Description;
  state: State;
  /** The machine's function, and not an inlined copy. */
  procedure: Entry;
  pc: number;
  view: number;
}

/** Reads `size` bytes from `offset` into whatever an expression without pieces describes. */
type Reader = (offset: number, size: number) => bigint;

const within =
  (bits: bigint): Reader =>
  (offset, size) =>
    BigInt.asUintN(8 * size, bits >> BigInt(8 * offset));

class Machine {
  private readonly stack: Item[] = [];

  constructor(private readonly at: Standpoint) {}

  private pop(): Item {
    return this.stack.pop() ?? unknown('an empty stack');
  }

  private typeIn(operands: string): Omit<Item, 'bits'> {
    const type = this.at.description.entries.get(Number(/<(\w+)>/.exec(operands)?.[1]));
    if (type?.tag !== 'base_type') return { size: 8 };
    const isSigned = SIGNED_ENCODINGS.includes(type.number('encoding'));
    return { size: type.number('byte_size'), isSigned };
  }

  private atEntry(register: number): bigint {
    const { description, procedure, state } = this.at;
    return state.registerAtEntry(description.ranges(procedure)[0]?.low ?? 0, register);
  }

  private frameBase(): bigint {
    const { description, procedure, pc, view, state } = this.at;
    const base = description.expressionAt(procedure, 'frame_base', pc, view) ?? '';
    const register = /^DW_OP_reg(\d+)/.exec(base)?.[1];
    return register ? state.register(Number(register)) : this.atEntry(STACK_POINTER) + 8n;
  }

  /** What an operation pushes. `number` is the one in its name, if it has one. */
  private result(name: string, number: number, operands: string): Item {
    const { state } = this.at;
    const last = (): bigint => BigInt(operands.split(' ').at(-1) ?? 0);
    if (name === 'lit') return item(BigInt(number));
    if (name === 'const') return item(last());
    if (name === 'addr') return item(BigInt(`0x${operands}`));
    if (name === 'breg') return item(state.register(number) + last());
    if (name === 'fbreg') return item(this.frameBase() + last());
    if (name === 'const_type') return item(blockValue(operands), this.typeIn(operands));
    if (name === 'regval_type')
      return item(state.register(Number.parseInt(operands, 10)), this.typeIn(operands));
    if (name === 'entry_value')
      return item(
        this.atEntry(Number(/^\(DW_OP_reg(\d+)/.exec(operands)?.[1] ?? unknown(operands))),
      );
    if (name === 'pick') return this.stack.at(-1 - Number(operands)) ?? unknown('an empty stack');
    const top = this.pop();
    if (name.startsWith('deref')) {
      const size = Number.parseInt(operands, 10) || 8;
      return item(state.load(top.bits, size), this.typeIn(operands));
    }
    if (name === 'convert')
      return item(top.isSigned ? signed(top) : top.bits, this.typeIn(operands));
    if (name === 'reinterpret') return item(top.bits, this.typeIn(operands));
    if (name === 'plus_uconst') return item(top.bits + last(), top);
    if (name === 'neg' || (name === 'abs' && numeric(top) < 0n)) return item(-top.bits, top);
    if (name === 'abs') return top;
    if (name === 'not') return item(~top.bits, top);
    const [relation, arithmetic] = [RELATIONS[name], ARITHMETIC[name]];
    const under = relation || arithmetic ? this.pop() : unknown(name);
    if (relation) return item(truth(relation(numeric(under), numeric(top))));
    return item(arithmetic?.(under, top) ?? 0n, under);
  }

  run(operations: string[]): Reader {
    const { state } = this.at;
    for (const [index, operation] of operations.entries()) {
      const [, name = '', digits, operands = ''] =
        /^DW_OP_(?:GNU_)?(const(?=[\dus])|[a-z_]+)(\d*)[us]?:? ?(.*)/.exec(operation) ?? [];
      const shuffle = SHUFFLES[name];
      if (name === 'reg') return within(state.register(Number(digits)));
      if (name === 'stack_value') return within(this.pop().bits);
      if (name === 'implicit_value') return within(blockValue(operands));
      if (name === 'bra' || name === 'skip') {
        const isTaken = name === 'skip' || this.pop().bits !== 0n;
        if (isTaken) return this.run(afterBytes(operations.slice(index + 1), Number(operands)));
      } else if (shuffle) {
        const taken = Array.from({ length: shuffle.takes }, () => this.pop());
        this.stack.push(...shuffle.gives.flatMap((place) => taken[place] ?? []));
      } else this.stack.push(this.result(name, Number(digits), operands));
    }
    const address = this.pop().bits;
    return (offset, size) => state.load(address + BigInt(offset), size);
  }
}

/** A branch counts bytes, which the text does not show. gcc branches over operations of one byte,
 * and over other branches. */
function afterBytes(operations: string[], bytes: number): string[] {
  const [first, ...rest] = operations;
  if (bytes === 0) return operations;
  const size = /^DW_OP_(bra|skip)/.test(first ?? '') ? 3 : 1;
  if (bytes < size || !first || (size === 1 && /[: ]/.test(first))) unknown('a branch');
  return afterBytes(rest, bytes - size);
}

function readPieces(expression: string, at: Standpoint, offset: number, size: number) {
  let [start, operations]: [number, string[]] = [0, []];
  let value = 0n;
  for (const operation of expression.split('; ')) {
    const length = Number(/^DW_OP_piece: (\d+)/.exec(operation)?.[1]);
    if (!length) {
      operations.push(operation);
      continue;
    }
    const [low, high] = [Math.max(start, offset), Math.min(start + length, offset + size)];
    if (low < high && operations.length === 0) return undefined;
    if (low < high)
      value |=
        new Machine(at).run(operations)(low - start, high - low) << BigInt(8 * (low - offset));
    [start, operations] = [start + length, []];
  }
  if (start === 0) return new Machine(at).run(operations)(offset, size);
  return start < offset + size ? undefined : value;
}

/** Part of a variable: its bits, undefined if it is optimised out, or why this cannot say. */
export function readVariable(
  variable: Entry,
  at: Standpoint,
  offset: number,
  size: number,
): bigint | undefined | string {
  try {
    const constant = variable.attributes.has('location') ? undefined : variable.text('const_value');
    if (constant) {
      const bits = constant.includes('block') ? blockValue(constant) : BigInt(constant.trim());
      return within(bits)(offset, size);
    }
    const expression = at.description.expressionAt(variable, 'location', at.pc, at.view);
    return expression ? readPieces(expression, at, offset, size) : undefined;
  } catch (error) {
    if (error instanceof Unknown) return error.message;
    throw error;
  }
}
