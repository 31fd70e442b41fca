// Following a DWARF expression to a location or a value (§2.5, §2.6).

import { Unavailable } from '../../base/errors.ts';
import {
  Immediate,
  inData,
  inRegister,
  type Location,
  Missing,
  OPTIMIZED_OUT,
  SyntheticPointer,
} from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import { type Piece, Pieces } from '../../memory/pieces.ts';
import { ATE } from './encodings.ts';
import {
  binary,
  convert,
  type StackType,
  type StackValue,
  typed,
  unary,
  unsupported,
} from './stack-value.ts';
import type { Activation, FrameMemory, Operation, Owner, Where } from './where.ts';

const STEP_LIMIT = 10_000;
const REFERENCE_LIMIT = 4;
const PIECE_BITS_LIMIT = 1 << 24;

const KINDS: Record<number, StackType['kind']> = {
  [ATE.float]: 'real',
  [ATE.signed]: 'signed',
  [ATE.signed_char]: 'signed',
  [ATE.unsigned]: 'unsigned',
  [ATE.unsigned_char]: 'unsigned',
  [ATE.boolean]: 'unsigned',
  [ATE.address]: 'unsigned',
  [ATE.UTF]: 'unsigned',
};

/** Another entry's recipe, and the size of its value. */
export interface Referent {
  where: Where | undefined;
  size: number | undefined;
}

/** An operation that names another entry. An exported table does not record which. */
export interface ReferringOperation extends Operation {
  referent?: () => Referent;
}

/** How many recipes are being followed, each on behalf of the one before. */
let referenceDepth = 0;

function following<T>(follow: () => T): T {
  referenceDepth++;
  try {
    return referenceDepth > REFERENCE_LIMIT ? unsupported() : follow();
  } finally {
    referenceDepth--;
  }
}

const isFrameMemory = (memory: Memory): memory is FrameMemory => 'activation' in memory;

export class Evaluation {
  private readonly stack: StackValue[] = [];
  private readonly pieces: Piece[] = [];
  /** Set once the operations have named a place that is not the address on the stack. */
  private place: Location | undefined;
  /** If that place is a computed value: how many bits of it are known. */
  private knownBits = Number.POSITIVE_INFINITY;
  /** The operand of the last operation, if that pushed a constant. */
  private literal: bigint | undefined;
  private steps = 0;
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
    this.run(this.operations, true);
    const { place, pieces } = this;
    if (pieces.length === 0 && (!place || place instanceof Missing)) return this.takePlace();
    if (pieces.length === 0 || place instanceof Missing) this.addPiece(size * 8, 0);
    return new Pieces(pieces);
  }

  value(initial?: bigint): bigint {
    if (initial !== undefined) this.push(initial);
    this.run(this.operations, false);
    const { place } = this;
    if (this.pieces.length > 0) unsupported();
    if (!(place instanceof Immediate)) return place?.fetchUnsigned(this.memory) ?? this.pop().bits;
    // A typed value may be wider than a word, as a vector that a caller passed is.
    const size = Number.isFinite(this.knownBits) ? this.knownBits / 8 : this.word.size;
    return place.fetchUnsigned(this.memory, size);
  }

  private get bias(): bigint {
    const { memory, owner } = this;
    if (!isFrameMemory(memory)) return unsupported();
    return memory.activation.placement.loadingOf(owner).bias;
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
    if (size > 64n) unsupported();
    if (size === 0n || encoding === undefined) return this.word;
    const format = this.owner.types?.realFormat(size === 4n ? 'float' : 'double')?.format;
    return { size: Number(size), kind: KINDS[Number(encoding)] ?? 'opaque', format };
  }

  private takePlace(): Location {
    const place = this.place ?? (this.stack.length > 0 ? inData(this.pop().bits) : OPTIMIZED_OUT);
    this.place = undefined;
    return place;
  }

  private addPiece(bits: number, skip: number): void {
    const isNumber = !!this.place;
    const isShort = skip + bits > this.knownBits;
    const location = this.takePlace();
    // The start of a block is the start of the value, but a number cannot be divided so.
    const isBlock = location instanceof Immediate && location.value instanceof Uint8Array;
    let present = bits;
    if (isShort) present = isBlock ? Math.max(this.knownBits - skip, 0) : 0;
    if (present > 0 || !isShort) this.pieces.push({ location, bits: present, skip, isNumber });
    if (isShort) this.pieces.push({ location: OPTIMIZED_OUT, bits: bits - present });
    this.knownBits = Number.POSITIVE_INFINITY;
    this.stack.length = 0;
  }

  /** If `forgiving`, what cannot be known spoils only the piece that needs it. */
  private run(operations: ReferringOperation[], forgiving: boolean): void {
    for (let i = 0; i < operations.length; ) {
      const operation = operations[i++] as ReferringOperation;
      const { name, operands } = operation;
      if (this.steps++ > STEP_LIMIT) unsupported();
      try {
        // A register or a computed value ends its piece, and nothing can be done with it.
        if (this.place && name !== 'piece' && name !== 'nop') unsupported();
        if (name === 'skip' || name === 'bra') {
          if (name === 'skip' || this.pop().bits !== 0n) i = Math.max(0, Number(operands[0]));
        } else if (!this.refer(operation)) this.step(name, operands);
      } catch (error) {
        if (!forgiving || !(error instanceof Unavailable)) throw error;
        this.place = error.brief === 'not saved' ? OPTIMIZED_OUT : new Missing(error.brief);
        this.knownBits = Number.POSITIVE_INFINITY;
        if (name === 'piece') break;
        while (i < operations.length && operations[i]?.name !== 'piece') i++;
      }
      this.literal = name === 'const' ? operands[0] : undefined;
    }
  }

  private locate({ where, size = 0 }: Referent): Location {
    const { memory } = this;
    if (!isFrameMemory(memory)) return unsupported();
    return following(() => where?.locate(memory, size) ?? OPTIMIZED_OUT);
  }

  /** Carries out an operation that names another entry; false if it is of another kind. */
  private refer({ name, operands: [offset = 0n], referent }: ReferringOperation): boolean {
    const entry = (): Referent => (referent ?? unsupported)();
    if (name === 'implicit_pointer') {
      this.place = new SyntheticPointer(() => this.locate(entry()).shifted(offset));
    } else if (name === 'variable_value') {
      const { where, size = this.word.size } = entry();
      if (size > this.word.size) unsupported();
      this.push(this.locate({ where, size }).fetchUnsigned(this.memory, size));
    } else if (name === 'call') {
      const { where } = entry();
      const operations = where ? where.operationsAt(this.activation) : [];
      following(() => this.run(operations ?? OPTIMIZED_OUT.fetch(), false));
    } else return false;
    return true;
  }

  private step(name: string, operands: bigint[]): void {
    const [a = 0n, b, c] = operands;
    const { memory, stack } = this;
    if (name === 'const') this.push(a);
    else if (name === 'optimized_out') OPTIMIZED_OUT.fetch();
    else if (name === 'addr') this.push(a + this.bias);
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
      if (top.kind === 'real' || top.kind === 'opaque') unsupported();
      this.push(top.bits + a, top);
    } else if (name === 'convert')
      stack.push(convert(this.pop(), this.type(a, b), c ? Number(c) : undefined));
    else if (name === 'reinterpret') this.push(this.pop().bits, this.type(a, b));
    else if (name === 'neg' || name === 'abs' || name === 'not')
      stack.push(unary(name, this.pop()));
    else if (!this.shuffle(name, a) && !this.describe(name, a, b ?? 0n)) {
      const right = this.pop();
      stack.push(binary(name, this.pop(), right, this.word));
    }
  }

  /** Carries out an operation that only rearranges the stack; false if it is of another kind. */
  private shuffle(name: string, operand: bigint): boolean {
    const { stack } = this;
    const copy = (depth: number) => stack.push(stack.at(-1 - depth) ?? unsupported());
    if (name === 'drop') this.pop();
    else if (name === 'swap') stack.push(this.pop(), this.pop());
    else if (name === 'rot') stack.splice(-2, 0, this.pop());
    else if (name === 'dup') copy(0);
    else if (name === 'over') copy(1);
    else if (name === 'pick') copy(Number(operand));
    else return name === 'nop';
    return true;
  }

  /** Carries out an operation that ends a location or a piece; false if it is of another kind. */
  private describe(name: string, a: bigint, b: bigint): boolean {
    if (name === 'reg') {
      this.memory.fetch('r', a, 1); // a caller's may be lost
      this.place = inRegister(Number(a));
    } else if (name === 'stack_value') {
      // clang gives a constant in full, even if it is wider than the stack's words.
      const { bits, size } = this.pop();
      this.place = new Immediate(this.literal ?? bits);
      if (this.literal === undefined) this.knownBits = size * 8;
    } else if (name === 'implicit_value') {
      if (a * 8n > PIECE_BITS_LIMIT) unsupported();
      this.place = new Immediate(a > 0n ? this.memory.encode(b, Number(a)) : b);
      if (a > 0n) this.knownBits = Number(a) * 8;
    } else if (name === 'piece') {
      if (a + b > PIECE_BITS_LIMIT) unsupported();
      this.addPiece(Number(a), Number(b));
    } else return false;
    return true;
  }
}
