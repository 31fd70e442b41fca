// Operators and methods that a type's printer computes, such as `v[i]`, `*p` and `v.size()`. They
// call nothing in the program, and so work in a core. src/ps/lib/methods.ps has the other half.

import { LdbError } from '../base/errors.ts';
import { plural } from '../base/text.ts';
import { Dict, executableName, procedure, type Value } from '../ps/objects.ts';
import { plainText } from '../ps/syntax.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { classOf } from '../symbols/table/class.ts';
import { type CType, checkDepth, type Field, typeOf } from '../symbols/table/type.ts';
import { emitLocation } from './emit.ts';
import type { Names } from './names.ts';
import type { Operators } from './operators.ts';
import { constant, contains, isInteger, isScalar, type Place, type Typed } from './tree.ts';

const words = (text: string): Value[] => text.split(' ').map(executableName);

const DESCRIBE = executableName('DescribeMethod');
const RUN = executableName('RunMethod');

/** The member functions that stand for those of a printer's methods that are operators. */
const SPELLINGS = new Map([
  ['[]', ['operator[]']],
  ['*', ['operator*', 'operator->']],
  ['bool', ['operator bool', 'operator!']],
  ['compare', ['compare', 'operator==', 'operator<', 'operator<=>']],
]);

const holdsText = (type: CType): boolean =>
  type.is('pointer', 'array') && type.target.is('integer') && type.target.isCharacter;

export type Printers = Pick<Names, 'askPrinters'>;

export class Containers {
  constructor(
    private readonly types: CTypes,
    private readonly operators: Operators,
    private readonly printers: Printers,
  ) {}

  /** Undefined if the type's printer has no such method. */
  private describe(type: CType, name: string): Dict | undefined {
    const found = this.printers.askPrinters?.(procedure(type.dict, name, DESCRIBE));
    return found instanceof Dict && found.get('printer') ? found : undefined;
  }

  /** The bases that lead to the one whose printer has a method: none if the type's own has it.
   * Undefined if no printer does, or if a class on the way declares the method itself. */
  private pathTo(type: CType, name: string, depth = 0): Field[] | undefined {
    checkDepth(depth);
    if (!type.is('struct', 'union')) return undefined;
    if (this.describe(type, name)) return [];
    const own = classOf(type);
    const spellings = SPELLINGS.get(name) ?? [name];
    if (own.bases.length === 0 || own.methods().some((each) => spellings.includes(each.name)))
      return undefined;
    const paths = own.bases.flatMap((base) => {
      const rest = this.pathTo(base.type, name, depth + 1);
      return rest ? [[base, ...rest]] : [];
    });
    return paths.length === 1 ? paths[0] : undefined;
  }

  has(type: CType, name: string): boolean {
    return this.pathTo(type, name) !== undefined;
  }

  private resultType(given: Value): CType {
    const { types } = this;
    if (given instanceof Dict) return typeOf(given);
    const kind = plainText(given);
    return kind === 'size' ? types.sizeType : types.named(kind === 'bool' ? '_Bool' : 'int');
  }

  /** A pointer gives the array of unknown length that it points to. */
  private text(node: Typed): Typed {
    const { type } = node;
    if (!holdsText(type) && !this.has(type, 'compare'))
      throw new LdbError(`a string is needed here, not ${type}`);
    if (!type.is('pointer')) return node;
    return { op: 'deref', type: this.types.arrayOf(type.target, undefined), pointer: node };
  }

  private key(node: Typed, type: CType): Typed {
    const isLiteral = holdsText(type) && !node.type.is('pointer') && !isInteger(node.type);
    if (isLiteral || (type.is('array') && holdsText(type)) || this.has(type, 'compare'))
      return this.text(node);
    if (!isScalar(type) || type.is('complex'))
      throw new LdbError(
        `ldb cannot compare keys of type ${type}; $_child gives an entry by number`,
      );
    return this.operators.conversions.assignable(node, type);
  }

  private argument(method: Dict, node: Typed): Typed {
    const key = method.get('key');
    if (key instanceof Dict) return this.key(node, typeOf(key));
    if (plainText(method.get('parameter') ?? null) === 'text') return this.text(node);
    if (!isInteger(node.type)) throw new LdbError(`an index must be an integer, not ${node.type}`);
    return node;
  }

  /** Undefined if the object's printer has no such method. */
  method(object: Typed, name: string, given: Typed[] = []): Place | undefined {
    const path = this.pathTo(object.type, name);
    const whole = path?.reduce((outer: Typed, base) => this.operators.field(outer, base), object);
    const method = whole && this.describe(whole.type, name);
    if (!method) return undefined;
    const result = method.get('result');
    // Only the value itself can tell what a Rust trait object, for one, points to.
    if (!result) return this.child(whole, 0);
    const parameter = method.get('parameter');
    const count = parameter === undefined ? 0 : 1;
    if (given.length !== count)
      throw new LdbError(`${name} takes ${plural(count, 'argument')} here, not ${given.length}`);
    const [first] = given;
    return {
      op: 'printed',
      type: this.resultType(result),
      whole,
      ...(first && { argument: this.argument(method, first) }),
      takesNumber: plainText(parameter ?? null) === 'index',
      code: procedure(method.get('printer') ?? null, method.get('body') ?? null, RUN),
    };
  }

  /** The object in which a member is to be found: for `->`, what a smart pointer points to. */
  through(base: Typed, isArrow: boolean | undefined): Typed {
    return (isArrow && this.method(base, '*')) || base;
  }

  /** For `$_child`. `position` gives the index now, where that decides the child's type. */
  childAt(whole: Typed, index: Typed, position: () => number): Place {
    return this.method(whole, '$_child', [index]) ?? this.child(whole, position());
  }

  /** A child by its number. Its type may differ from one moment to another, as a variant's does, so
   * that is found now, and checked whenever the expression is evaluated. */
  private child(whole: Typed, index: number): Place {
    if (contains(whole, 'call', 'assign', 'remember'))
      throw new LdbError('a child cannot be taken of an expression that assigns or calls');
    const nth = [BigInt(index), ...words('NthShown')];
    const value = [...words('dup'), emitLocation(whole), ...words('exec'), whole.type.dict];
    const found = this.printers.askPrinters?.(procedure(...value, ...nth));
    const type = typeOf(found instanceof Dict ? found : undefined);
    return { op: 'printed', type, whole, code: procedure(...nth, type.dict, ...words('SameType')) };
  }

  /** Strings are compared by their text, and smart pointers by their addresses. */
  compare(operator: string, left: Typed, right: Typed): Typed | undefined {
    const { operators } = this;
    const zero = constant(this.types.int, 0n);
    const forward = this.method(left, 'compare', [right]);
    if (forward) return operators.binary(operator, forward, zero);
    const backward = this.method(right, 'compare', [left]);
    if (backward) return operators.binary(operator, zero, backward);
    const [a, b] = [left, right].map((node) => this.method(node, 'get'));
    return a || b ? operators.binary(operator, a ?? left, b ?? right) : undefined;
  }
}
