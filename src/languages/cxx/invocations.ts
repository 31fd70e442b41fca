// Making a call that has been chosen into a typed tree, as the Itanium C++ ABI has it made: `this`
// and references are pointers, and so is an object that cannot be moved as bytes.

import { attempt, LdbError } from '../../base/errors.ts';
import { basePart, toBase } from '../../expr/bases.ts';
import { convert, unqualified } from '../../expr/conversions.ts';
import type { Operators } from '../../expr/operators.ts';
import { constant, isArithmetic, type Place, referent, type Typed } from '../../expr/tree.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { isCopiedAsBytes, isPassedByReference } from '../../symbols/table/copying.ts';
import type { CType } from '../../symbols/table/type.ts';
import { functionEntries, lazyType } from '../../symbols/table/type-entries.ts';
import { type Candidate, type Candidates, signatureText } from './candidates.ts';
import type { Overloads, Reading } from './overloads.ts';
import { bindsDirectly, distanceTo, isConst, isLvalue } from './ranking.ts';

/** Builds an object, given its address. */
type Builder = (room: Typed) => Typed;

const storing =
  (type: CType, value: Typed): Builder =>
  (pointer) => ({ op: 'assign', type, target: { op: 'deref', type, pointer }, value });

interface Temporary {
  type: CType;
  build: Builder;
  /** It is a parameter, so that nothing can refer to it once its call has returned. */
  isParameter?: boolean;
}

/** For one full expression. */
export class Invocations {
  private readonly temporaries: Temporary[] = [];

  constructor(
    private readonly types: CTypes,
    private readonly operators: Operators,
    private readonly candidates: Candidates,
    private readonly overloads: Overloads,
  ) {}

  private get nothing(): CType {
    return this.types.named('void');
  }

  private temporary(type: CType, build: Builder): Place {
    this.operators.sizeOf(type);
    const index = this.temporaries.push({ type, build }) - 1;
    const alignment = this.types.alignment(type);
    return { op: 'temporary', type, index, alignment, build: build(this.heldAddress(type)) };
  }

  private heldAddress(type: CType): Typed {
    return { op: 'address', type: this.types.pointerTo(type), operand: { op: 'held', type } };
  }

  /** A call of a constructor or destructor, whose own type may have parameters that the variant for
   * whole objects lacks. */
  private special(candidate: Candidate, passed: Typed[]): Typed {
    const result = this.nothing;
    const parameters = passed.map(({ type }) => type);
    const type = lazyType(() =>
      functionEntries({ result, parameters, variadic: false, prototyped: true }),
    );
    const callee = convert(this.addressOf(candidate), this.types.pointerTo(type));
    return { op: 'call', type: result, callee, arguments: passed };
  }

  private addressOf(candidate: Candidate): Typed {
    if (candidate.member?.method.isDeleted)
      throw new LdbError(`${signatureText(candidate)} is deleted`);
    return this.operators.conversions.decay(candidate.code());
  }

  /** `reading` is of one of the type's constructors. */
  construct(type: CType, reading: Reading): Typed {
    const passed = this.passAll(reading);
    return this.temporary(type, (room) => this.special(reading.candidate, [room, ...passed]));
  }

  /** With the constructor or conversion function that it takes, if any. */
  converted(given: Typed, type: CType, isExplicit = false): Typed {
    const reading = this.overloads.conversion(given, type, isExplicit);
    if (!reading) return given;
    return reading.object ? this.call(reading) : this.construct(type, reading);
  }

  /** How to make an object of a type from a value. One that the expression has only just made is
   * made in place instead. */
  initializer(type: CType, value: Typed): Builder {
    const given = this.converted(value, type);
    const made = given.op === 'temporary' ? this.temporaries[given.index] : undefined;
    if (made && distanceTo(given.type, type) === 0) return made.build;
    if (distanceTo(given.type, type) === undefined)
      throw new LdbError(`${given.type} cannot be converted to ${type}`);
    if (isCopiedAsBytes(type)) return storing(type, toBase(this.types, given, type) ?? given);
    const readings = this.candidates
      .constructors(type)
      .map((candidate) => ({ candidate, arguments: [given] }));
    const [copier] = this.overloads.best(readings, false);
    if (!copier) throw new LdbError(`the program has no code that copies a ${type.bare}`);
    const passed = this.passAll(copier);
    return (room) => this.special(copier.candidate, [room, ...passed]);
  }

  private bind(given: Typed, parameter: CType): Typed {
    const { conversions } = this.operators;
    const { target } = parameter;
    const isWritable = parameter.reference === '&' && !isConst(target);
    if (isWritable && !(bindsDirectly(given, parameter) && isLvalue(given)))
      throw new LdbError(`${parameter} needs an object of that type to refer to`);
    const value = this.converted(given, target);
    const object = bindsDirectly(value, parameter)
      ? (toBase(this.types, value, target) ?? value)
      : convert(conversions.assignable(value, target), target);
    return this.addressOfObject(object);
  }

  /** A mere value is put in memory first. */
  private addressOfObject(object: Typed): Typed {
    const { type } = object;
    const isInMemory = object.op === 'located' ? !object.temporary : isLvalue(object);
    const operand =
      isInMemory || isInTemporary(object) ? object : this.temporary(type, storing(type, object));
    return { op: 'address', type: this.types.pointerTo(type), operand };
  }

  private pass(given: Typed | undefined, parameter: CType | undefined): Typed {
    const { conversions } = this.operators;
    if (!given) {
      // An allocator is empty, and may be only declared.
      const type = this.types.named('char');
      return this.addressOfObject({ op: 'literal', type, stores: [] });
    }
    if (!parameter && isPassedByReference(given.type))
      throw new LdbError(`${given.type} cannot be passed through ...`);
    if (!parameter) return conversions.promoteArgument(given);
    if (parameter.reference) return this.bind(given, parameter);
    this.operators.sizeOf(parameter);
    if (!isPassedByReference(parameter))
      return conversions.assignable(this.converted(given, parameter), parameter);
    const copy = this.temporary(parameter, this.initializer(parameter, given));
    Object.assign(this.temporaries.at(-1) ?? {}, { isParameter: true });
    return this.addressOfObject(copy);
  }

  private passAll({ candidate: { parameters }, arguments: given }: Reading): Typed[] {
    const length = Math.max(given.length, parameters.length);
    return Array.from({ length }, (_, i) => this.pass(given[i], parameters[i]));
  }

  /** The function that an object's virtual table has in a slot. */
  private dispatched(type: CType, self: Typed, slot: number): Typed {
    const { types, operators } = this;
    const table = types.pointerTo(types.pointerTo(type));
    const pointer = operators.deref(convert(self, types.pointerTo(table)));
    return operators.index(pointer, constant(types.int, BigInt(slot)));
  }

  /** `isQualified` is for `x.Base::f()`, which is never virtual. */
  call(reading: Reading, isQualified = false): Typed {
    const { candidate, object } = reading;
    const { type, member } = candidate;
    const passed = this.passAll(reading);
    if (type.isMethod) {
      if (!object) throw new LdbError(`${signatureText(candidate)} needs an object`);
      const whole = this.operators.deref(this.addressOfObject(object));
      const part = member?.path.reduce(
        (each: Typed, base) => basePart(this.types, each, base),
        whole,
      );
      passed.unshift(this.operators.address(part ?? whole));
    }
    const slot = member?.method.isVirtual && !isQualified ? member.method.slot : undefined;
    const code = slot === undefined ? this.addressOf(candidate) : undefined;
    const invoke = (result: CType, all: Typed[]): Typed => {
      if (code) return { op: 'call', type: result, callee: code, arguments: all };
      const operands = all.map((each, index): Typed => ({ op: 'operand', type: each.type, index }));
      const callee = this.dispatched(type, operands[0] as Typed, slot ?? 0);
      const body: Typed = { op: 'call', type: result, callee, arguments: operands };
      return { op: 'with', type: result, operands: all, body };
    };
    const result = type.target;
    // Such a call takes the room for its result as its last argument, and gives nothing.
    if (isPassedByReference(result))
      return this.temporary(result, (room) => invoke(this.nothing, [...passed, room]));
    return referent(convert(invoke(result, passed), unqualified(result)));
  }

  private destruction({ type }: Temporary): Typed | undefined {
    const destructor = isPassedByReference(type) && this.candidates.destructor(type);
    // One that has no code is either trivial or out of reach.
    return destructor
      ? attempt(() => this.special(destructor, [this.heldAddress(type)]))
      : undefined;
  }

  /** Destroys the temporaries when the expression has been evaluated. Those that its value may be,
   * or may point into, are kept, since that is yet to be printed and goes in the history. */
  finish(body: Typed): Typed {
    const { type } = body;
    const isPlain = isArithmetic(type) || type.is('void');
    const cleanups = this.temporaries.splice(0).flatMap((each, index) => {
      const action = isPlain || each.isParameter ? this.destruction(each) : undefined;
      return action ? [{ index, action }] : [];
    });
    return cleanups.length > 0 ? { op: 'full', type, body, cleanups: cleanups.toReversed() } : body;
  }
}

const isInTemporary = (node: Typed): boolean =>
  node.op === 'part' || node.op === 'virtual'
    ? isInTemporary(node.whole)
    : node.op === 'temporary' || node.op === 'deref';
