// C++'s casts.

import { LdbError } from '../../base/errors.ts';
import { pathToBase, upcast } from '../../expr/bases.ts';
import { compatible, convert } from '../../expr/conversions.ts';
import type { Operators } from '../../expr/operators.ts';
import { constant, isInteger, isPlace, type Typed } from '../../expr/tree.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { classOf, isSameClass } from '../../symbols/table/class.ts';
import type { CType } from '../../symbols/table/type.ts';

const areRelated = (a: CType, b: CType): boolean =>
  compatible(a, b) || !!pathToBase(a, b) || !!pathToBase(b, a);

export class Casts {
  constructor(
    private readonly types: CTypes,
    private readonly operators: Operators,
  ) {}

  private dynamic(pointer: Typed, type: CType): Typed {
    const from = pointer.type.target;
    const isToClass = type.is('pointer') && type.target.is('struct', 'void');
    if (!pointer.type.is('pointer') || !from.is('struct') || !isToClass)
      throw new LdbError('dynamic_cast converts between pointers or references to classes');
    if (isSameClass(from, type.target)) return convert(pointer, type);
    const plain = upcast(this.types, pointer, type);
    if (plain) return plain;
    if (!classOf(from).isDynamic()) throw new LdbError(`${from} has no virtual functions`);
    const classes = [from, type.target].map((each) => constant(this.types.int, each.dict));
    return { op: 'builtin', type, name: '&m DynamicCast', operands: [pointer, ...classes] };
  }

  /** Undefined where C's cast does the same. */
  private ofValue(given: Typed, type: CType, manner: string | undefined): Typed | undefined {
    const operand = this.operators.conversions.decay(given);
    const from = operand.type;
    const arePointers = from.is('pointer') && type.is('pointer');
    const refuse = (): never => {
      throw new LdbError(`${manner} cannot convert ${given.type} to ${type}`);
    };
    if (manner === 'dynamic_cast') return this.dynamic(operand, type);
    if (manner === 'const_cast') return compatible(from, type) ? convert(operand, type) : refuse();
    if (manner === 'reinterpret_cast') {
      const isWord = (each: CType): boolean => isInteger(each) || each.is('pointer');
      return isWord(from) && isWord(type) ? { op: 'convert', type, operand } : refuse();
    }
    const isUnrelated =
      arePointers &&
      ![from, type].some(({ target }) => target.is('void')) &&
      !areRelated(from.target, type.target);
    return manner === 'static_cast' && isUnrelated ? refuse() : undefined;
  }

  /** A cast to a reference is a cast of the object's address. Undefined where C's cast will do. */
  cast(operand: Typed, type: CType, manner: string | undefined): Typed | undefined {
    if (!type.reference) return this.ofValue(operand, type, manner);
    if (!isPlace(operand)) throw new LdbError(`only an object can be converted to ${type}`);
    if (compatible(operand.type, type.target)) return { ...operand, type: type.target };
    const address = this.operators.address(operand);
    const wanted = this.types.pointerTo(type.target);
    const pointer =
      this.ofValue(address, wanted, manner) ??
      this.operators.conversions.assignable(address, wanted);
    return this.operators.deref(pointer);
  }
}
