// Following a DWARF expression to a location or a value (§2.5, §2.6).

import { Unavailable } from '../../base/errors.ts';
import {
  Immediate,
  inData,
  inRegister,
  type Location,
  Missing,
  OPTIMIZED_OUT,
} from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import { ATE } from '../dwarf/constants.ts';
import {
  binary,
  convert,
  type StackType,
  type StackValue,
  typed,
  unary,
  unsupported,
} from './stack-value.ts';
import type { Activation, Operation, Owner } from './where.ts';

const STEP_LIMIT = 10_000;
const PIECE_BITS_LIMIT = 1 << 24;

const KINDS: Record<number, StackType['kind']> = {
  [ATE.float]: 'real',
  [ATE.signed]: 'signed',
  [ATE.signed_char]: 'signed',
};

export class Evaluation {
  private readonly stack: StackValue[] = [];
  private readonly pieces: Piece[] = [];
  /** Set once the operations have named a place that is not the address on the stack. */
  private place: Location | undefined;
  private readonly word: StackType;

  /** Call frame information has no activation to ask. */
  constructor(
    private readonly operations: Operation[],
    private readonly memory: Memory,
    private readonly owner: Owner,
    private readonly known?: Activation,
  ) {
    this.word = { size: memory.layout.wordSize, kind: 'generic' };
  }

  location(size: number): Location {
    this.run(true);
    if (this.pieces.length > 0) return new Pieces(this.pieces);
    const { place } = this;
    if (place && !(place instanceof Missing))
      return new Pieces([{ location: place, bits: size * 8 }]);
    return this.takePlace();
  }

  value(initial?: bigint): bigint {
    if (initial !== undefined) this.push(initial);
    this.run(false);
    return this.place ? this.place.fetchUnsigned(this.memory) : this.pop().bits;
  }

  private get activation(): Activation {
    return this.known ?? unsupported();
  }

  private push(value: bigint, type = this.word): void {
    this.stack.push(typed(type, value));
  }

  private pop(): StackValue {
    return this.stack.pop() ?? unsupported();
  }

  private type(size = 0n, encoding?: bigint): StackType {
    if (size > 16n) unsupported();
    if (size === 0n || encoding === undefined) return this.word;
    return { size: Number(size), kind: KINDS[Number(encoding)] ?? 'unsigned' };
  }

  private takePlace(): Location {
    const place = this.place ?? (this.stack.length > 0 ? inData(this.pop().bits) : OPTIMIZED_OUT);
    this.place = undefined;
    return place;
  }

  /** If `forgiving`, what cannot be known spoils only the piece that needs it. */
  private run(forgiving: boolean): void {
    const { operations } = this;
    for (let i = 0, steps = 0; i < operations.length; steps++) {
      const { name, operands } = operations[i++] as Operation;
      if (steps > STEP_LIMIT) unsupported();
      try {
        if (name === 'skip' || name === 'bra') {
          if (name === 'skip' || this.pop().bits !== 0n) i = Math.max(0, Number(operands[0]));
        } else this.step(name, operands);
      } catch (error) {
        if (!forgiving || !(error instanceof Unavailable)) throw error;
        this.place = error.brief === 'not saved' ? OPTIMIZED_OUT : new Missing(error.brief);
        while (i < operations.length && operations[i]?.name !== 'piece') i++;
      }
    }
  }

  private step(name: string, operands: bigint[]): void {
    const [a = 0n, b, c] = operands;
    const { memory, stack } = this;
    if (name === 'const') this.push(a);
    else if (name === 'addr') this.push(a + this.owner.bias);
    else if (name === 'fbreg') this.push(this.activation.frameBase() + a);
    else if (name === 'breg') this.push(memory.register(Number(a)) + (b ?? 0n));
    else if (name === 'call_frame_cfa') this.push(this.activation.cfa());
    else if (name === 'const_type') this.push(c ?? 0n, this.type(a, b));
    else if (name === 'regval_type') {
      const type = this.type(b, c);
      this.push(memory.fetchUnsigned('r', a, type.size), type);
    } else if (name === 'deref') {
      const type = this.type(a, b);
      this.push(memory.fetchUnsigned('d', this.pop().bits, Number(a) || type.size), type);
    } else if (name === 'entry_value') {
      this.push(this.activation.entryValue({ register: Number(a) }), this.type(b, c));
    } else if (name === 'parameter_ref') {
      this.push(this.activation.entryValue({ parameter: Number(a) }));
    } else if (name === 'form_tls_address') {
      this.push(this.activation.threadLocal(this.owner, this.pop().bits));
    } else if (name === 'plus_uconst') {
      const top = this.pop();
      this.push(top.bits + a, top);
    } else if (name === 'convert') stack.push(convert(this.pop(), this.type(a, b)));
    else if (name === 'reinterpret') this.push(this.pop().bits, this.type(a, b));
    else if (name === 'neg' || name === 'abs' || name === 'not')
      stack.push(unary(name, this.pop()));
    else if (!this.shuffle(name, a) && !this.describe(name, a, b ?? 0n)) {
      const right = this.pop();
      stack.push(binary(name, this.pop(), right, this.word));
    }
  }

  private shuffle(name: string, operand: bigint): boolean {
    const { stack } = this;
    const depth = name === 'dup' ? 0 : name === 'over' ? 1 : Number(operand);
    if (name === 'drop') this.pop();
    else if (name === 'swap') stack.push(this.pop(), this.pop());
    else if (name === 'rot') stack.splice(-2, 0, this.pop());
    else if (name === 'dup' || name === 'over' || name === 'pick') {
      stack.push(stack.at(-1 - depth) ?? unsupported());
    } else return name === 'nop';
    return true;
  }

  private describe(name: string, a: bigint, b: bigint): boolean {
    if (name === 'reg') {
      this.memory.fetch('r', a, 1); // a caller's may be lost
      this.place = inRegister(Number(a));
    } else if (name === 'stack_value') this.place = new Immediate(this.pop().bits);
    else if (name === 'implicit_value') this.place = new Immediate(b);
    else if (name === 'implicit_pointer') this.place = new Missing('synthetic pointer');
    else if (name === 'piece') {
      if (a + b > PIECE_BITS_LIMIT) unsupported();
      this.pieces.push({ location: this.takePlace(), bits: Number(a), skip: Number(b) });
    } else return false;
    return true;
  }
}
