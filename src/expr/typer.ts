// From the parser's tree to the typed tree: names are resolved, and errors are given a column.

import { LdbError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import { suggestion } from '../base/suggest.ts';
import { plural } from '../base/text.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import { CType } from '../symbols/table/type.ts';
import { functionEntries, lazyType, qualifiedEntries } from '../symbols/table/type-entries.ts';
import { callBuiltin, isBuiltin } from './builtins.ts';
import { compatible, convert, unqualified } from './conversions.ts';
import { emitValue } from './emit.ts';
import { Literal, type Typing } from './initializers.ts';
import { ExpressionError } from './lexer.ts';
import { characterLiteral, numberLiteral, stringLiteral } from './literals.ts';
import type { Meaning, Names } from './names.ts';
import { Nesting } from './nesting.ts';
import { Operators, pathToMember } from './operators.ts';
import type { Initializer, Syntax, SyntaxOf, TypeName, TypeStep } from './syntax.ts';
import { NESTING_LIMIT } from './tokens.ts';
import {
  bitsOf,
  constant,
  contains,
  isArithmetic,
  isInteger,
  isPlace,
  referent,
  type Typed,
} from './tree.ts';
import { VECTOR_LENGTH_LIMIT } from './vectors.ts';

/** Whether an expression assigns or calls. An array's count may do neither, since it is evaluated
 * while the expression around it is compiled, perhaps more than once. */
const hasEffect = (syntax: Syntax): boolean =>
  ['assign', 'call', 'postfix'].includes(syntax.kind) ||
  (syntax.kind === 'unary' && /\+\+|--/.test(syntax.operator)) ||
  Object.values(syntax).some(
    (part) => part instanceof Object && 'column' in part && hasEffect(part as Syntax),
  );

/** Whether a cast takes a value's bytes as they are: between vectors and integers of one size, and
 * from a type whose width or sign is in doubt to one that settles that. */
function keepsBytes(operand: Typed, to: CType): boolean {
  const from = operand.type;
  if (from.size !== to.size || bitsOf(operand) || from.native) return false;
  if (from.isVector || to.isVector)
    return [from, to].every((type) => type.isVector || type.is('integer'));
  const part = (type: CType): CType => (type.is('complex') ? type.target : type);
  return from.isInDoubt && from.bare.kind === to.bare.kind && part(to).is('integer');
}

/** That of a reference is the reference's own, and not what an expression makes of it. */
const declaredType = (node: Typed): CType =>
  node.op === 'deref' && node.pointer.type.reference ? node.pointer.type : node.type;

export class Typer implements Typing {
  readonly types: CTypes;
  readonly operators: Operators;
  private readonly nesting = new Nesting();
  private readonly objects = new Map<Syntax, Typed>();

  constructor(readonly names: Names) {
    this.types = names.types;
    this.operators = new Operators(names.types, names);
  }

  /** `wanted` is the type of the cast, parameter or assignment that the value is for. A list in
   * braces, and a call whose result's type is unknown, take that type. */
  typed(syntax: Syntax, wanted?: CType): Typed {
    return this.nesting.enter(syntax.column, () => referent(this.dispatch(syntax, wanted)));
  }

  /** A whole expression, at whose end a language may have more to do. */
  whole(syntax: Syntax, wanted?: CType): Typed {
    return this.typed(syntax, wanted);
  }

  /** A whole expression as a condition. */
  test(syntax: Syntax): Typed {
    return this.operators.truth(this.typed(syntax));
  }

  /** Makes an object at an address from a whole expression's value. */
  constructed(_syntax: Syntax, type: CType, _address: bigint): Typed {
    throw new LdbError(`an expression in C cannot make a ${type}`);
  }

  integer(syntax: Syntax): number {
    const node = this.typed(syntax);
    if (!isInteger(node.type))
      throw new ExpressionError(syntax.column, 'an integer is needed here');
    if (hasEffect(syntax) && contains(node, 'call', 'assign', 'remember'))
      throw new ExpressionError(syntax.column, 'a count cannot assign or call');
    return Number(node.op === 'constant' ? node.value : this.names.integerNow(emitValue(node)));
  }

  type({ base, steps }: TypeName): CType {
    const first = base instanceof CType ? base : declaredType(this.typed(base));
    if (steps.length > NESTING_LIMIT / 4) throw new LdbError('the type is nested too deeply');
    return steps.reduce((type, step) => this.derive(type, step), first);
  }

  protected derive(type: CType, step: TypeStep): CType {
    if (step.kind === 'pointer') return this.types.pointerTo(type);
    if (step.kind === 'reference') return this.types.referenceTo(type, step.mark);
    if (step.kind === 'qualifier') return lazyType(() => qualifiedEntries(step.name, type));
    if (step.kind === 'vector') return this.vector(type, this.count(step.amount), step.isBytes);
    if (step.kind === 'array')
      return this.types.arrayOf(type, step.count && this.count(step.count));
    const parameters = step.parameters.map((parameter) => this.type(parameter));
    const { variadic, prototyped } = step;
    return lazyType(() => functionEntries({ result: type, parameters, variadic, prototyped }));
  }

  private vector(element: CType, amount: number, isBytes: boolean): CType {
    const count = isBytes ? amount / (element.size ?? 0) : amount;
    const isWhole = Number.isInteger(isBytes ? Math.log2(count) : count);
    if (!element.is('integer', 'real') || !isWhole || count < 1 || count > VECTOR_LENGTH_LIMIT)
      throw new LdbError(
        `there is no vector of ${plural(amount, isBytes ? 'byte' : 'element')} of ${element}`,
      );
    return this.types.vectorOf(element, count);
  }

  private count(syntax: Syntax): number {
    const count = this.integer(syntax);
    if (count >= 0 && count <= Number.MAX_SAFE_INTEGER) return count;
    throw new ExpressionError(syntax.column, `an array cannot have ${count} elements`);
  }

  protected dispatch(syntax: Syntax, wanted: CType | undefined): Typed {
    const { operators, types } = this;
    switch (syntax.kind) {
      case 'number':
        return numberLiteral(syntax, types);
      case 'character':
        return characterLiteral(syntax, types);
      case 'string':
        return stringLiteral(syntax.parts, types);
      case 'dollar':
        return this.dollar(syntax.text);
      case 'name':
        return this.name(syntax);
      case 'unary':
      case 'postfix':
        return this.unary(syntax);
      case 'binary':
        if (syntax.operator === '@') return this.repeat(syntax);
        return operators.binary(syntax.operator, this.typed(syntax.left), this.typed(syntax.right));
      case 'assign':
        return this.assign(syntax.operator, syntax.left, syntax.right);
      case 'conditional':
        return operators.choice(
          this.typed(syntax.test),
          this.typed(syntax.yes),
          this.typed(syntax.no),
        );
      case 'member':
        return this.member(syntax);
      case 'index':
        return operators.index(this.typed(syntax.base), this.typed(syntax.index));
      case 'call':
        return this.printedCall(syntax) ?? this.call(syntax, wanted);
      case 'cast':
        return this.cast(this.type(syntax.type), syntax.operand, syntax.manner);
      case 'measure':
        return this.measure(syntax);
      case 'generic':
        return this.generic(syntax);
      case 'braces':
        return new Literal(this).build(wanted ?? this.arrayType(syntax), syntax.items);
    }
  }

  /** Braces with nothing to say what they are make an array, of a type that holds each element. */
  private arrayType({ items }: SyntaxOf<'braces'>): CType {
    if (items.length === 0 || items.some(({ designators }) => designators.length > 0))
      throw new LdbError('these braces need a type, as in (struct point){.x = 1}');
    const elementType = ({ value }: Initializer): CType => {
      // C gives 'a' the type int, but a list of such constants is meant as text.
      const isCharacter = value.kind === 'character' && /^'(.|\\.+)'$/.test(value.text);
      return isCharacter ? this.types.named('char') : unqualified(this.typed(value).type);
    };
    const element = items.map(elementType).reduce((a, b) => this.typeForBoth(a, b));
    return this.types.arrayOf(element, items.length);
  }

  private typeForBoth(a: CType, b: CType): CType {
    if (compatible(a, b)) return a;
    if (isArithmetic(a) && isArithmetic(b))
      return this.operators.conversions.commonType(constant(a, 0n), constant(b, 0n));
    if (a.is('array') && b.is('array')) {
      const count = Math.max(a.count ?? 0, b.count ?? 0);
      return this.types.arrayOf(this.typeForBoth(a.target, b.target), count);
    }
    if (a.is('pointer') && (isInteger(b) || b.is('pointer', 'array'))) return a;
    throw new LdbError(`${a} and ${b} cannot be elements of one array`);
  }

  private dollar(name: string): Typed {
    const node = this.names.dollar(name);
    if (!node && isBuiltin(name)) throw new LdbError(`${name} is a function, and needs arguments`);
    if (!node) throw new LdbError(`${name} is no register, and has not been given a value`);
    return node;
  }

  protected member(syntax: SyntaxOf<'member'>): Typed {
    return this.operators.member(this.objectOf(syntax), syntax.name);
  }

  protected lookup(name: string): Meaning | undefined {
    return this.names.lookup(name);
  }

  protected name({ name, within }: SyntaxOf<'name'>): Typed {
    const { names } = this;
    const meaning = within ? names.lookupWithin(within, name) : this.lookup(name);
    if (meaning?.op === 'type') throw new LdbError(`${name} is a type; try ptype ${name}`);
    if (meaning) return meaning;
    const tag = ['struct', 'union', 'enum']
      .map((word) => `${word} ${name}`)
      .find((each) => names.tag(each));
    const hint = tag ? `; did you mean ${tag}?` : suggestion(name, names.candidates('symbols'));
    throw new LdbError(`nothing is named ${name} here${hint}`);
  }

  protected unary({ kind, operator, operand, column }: SyntaxOf<'unary' | 'postfix'>): Typed {
    if (operator !== '++' && operator !== '--')
      return this.operators.unary(operator, this.typed(operand));
    const one: Syntax = { kind: 'number', text: '1', column };
    return this.assign(operator.charAt(0), operand, one, kind === 'postfix');
  }

  protected assign(operator: string, left: Syntax, right: Syntax, givesOld = false): Typed {
    const { operators } = this;
    if (left.kind === 'dollar' && /^\$[A-Za-z_]/.test(left.text)) {
      const old = operator ? this.dollar(left.text) : this.names.dollar(left.text);
      const isRegister = old?.op === 'located' && !old.temporary;
      if (!isRegister) return this.remember(left.text, old, operator, this.typed(right), givesOld);
    }
    const target = this.typed(left);
    const isText = target.type.is('array') && right.kind === 'string';
    const source: Syntax = isText
      ? { kind: 'braces', items: [{ designators: [], value: right }], column: right.column }
      : right;
    if (isText && (this.typed(right).type.count ?? 0) > (target.type.count ?? 0) + 1) {
      throw new LdbError(`the text is too long for ${target.type}`);
    }
    return operators.assign(operator, target, this.typed(source, target.type), givesOld);
  }

  private remember(
    name: string,
    old: Typed | undefined,
    operator: string,
    given: Typed,
    givesOld: boolean,
  ): Typed {
    const value = old && operator ? this.operators.binary(operator, old, given) : given;
    const node: Typed = { op: 'remember', type: value.type, name, value };
    return old && givesOld ? { op: 'comma', type: old.type, left: node, right: old } : node;
  }

  /** `object@count` is an array that starts with the object. A pointer that is not itself reached
   * through one, such as `p` as against `*argv`, stands for what it points to. */
  private repeat({ left, right }: SyntaxOf<'binary' | 'assign'>): Typed {
    const { operators } = this;
    const node = this.typed(left);
    const isElement = left.kind === 'index' || (left.kind === 'unary' && left.operator === '*');
    const first = node.type.is('pointer', 'array') && !isElement ? operators.deref(node) : node;
    const type = this.types.arrayOf(first.type, this.count(right));
    operators.sizeOf(first.type);
    return { op: 'deref', type, pointer: operators.address(first) };
  }

  protected cast(type: CType, syntax: Syntax, _manner?: string): Typed {
    const operand = this.typed(syntax, type);
    if (syntax.kind === 'braces') return operand;
    if (type.is('void')) return { op: 'convert', type, operand };
    const isArray = type.is('array') && !type.isVector;
    const isRetyped = operand.type.isUnknown || (isArray && type.size === operand.type.size);
    if (isRetyped && isPlace(operand)) return { ...operand, type };
    if (keepsBytes(operand, type)) return this.operators.reinterpret(operand, type);
    const converted = this.operators.conversions.assignable(operand, type);
    return converted === operand ? { op: 'convert', type: unqualified(type), operand } : converted;
  }

  private measure({ operator, type: name }: SyntaxOf<'measure'>): Typed {
    const { types } = this;
    const node =
      name.base instanceof CType || name.steps.length ? undefined : this.typed(name.base);
    if (node && bitsOf(node)) throw new LdbError(`${operator} cannot be applied to a bit field`);
    const isEnumerator = node?.op === 'constant' && node.isEnumerator;
    const type = isEnumerator
      ? this.operators.conversions.promote(node).type
      : (node?.type ?? this.type(name));
    const object = type.reference ? type.target : type;
    const size = this.operators.sizeOf(object);
    return constant(types.sizeType, BigInt(operator === 'sizeof' ? size : types.alignment(object)));
  }

  private generic({ control, choices }: SyntaxOf<'generic'>): Typed {
    const actual = this.operators.conversions.decay(this.typed(control)).type;
    const chosen =
      choices.find(({ type }) => type && compatible(this.type(type), actual)) ??
      choices.find(({ type }) => !type);
    if (!chosen) throw new LdbError(`_Generic has no choice for ${actual}`);
    return this.typed(chosen.value);
  }

  /** Braces that are given for a pointer make an array for it to point to. */
  protected argument(syntax: Syntax, parameter: CType | undefined): Typed {
    if (syntax.kind !== 'braces' || !parameter?.is('pointer')) return this.typed(syntax, parameter);
    const { target } = parameter;
    if (target.size === undefined)
      throw new ExpressionError(
        syntax.column,
        `braces for ${parameter} need a type, as in (int[]){1, 2}`,
      );
    return this.typed(syntax, this.types.arrayOf(target, undefined));
  }

  /** What stands before a member's name, seen through a smart pointer. A call may ask more than
   * once, and a chain of calls must not multiply that. */
  protected objectOf(member: SyntaxOf<'member'>): Typed {
    const { containers } = this.operators;
    return cached(this.objects, member, () =>
      containers.through(this.typed(member.base), member.isArrow),
    );
  }

  /** A method that the object's printer computes, unless the object has a member of that name. */
  protected printedCall({ callee, arguments: given }: SyntaxOf<'call'>): Typed | undefined {
    if (callee.kind !== 'member') return undefined;
    const { operators } = this;
    const base = this.objectOf(callee);
    const whole = base.type.is('pointer') ? operators.deref(base) : base;
    if (!operators.containers.has(whole.type, callee.name)) return undefined;
    if (pathToMember(whole.type, callee.name)) return undefined;
    const typed = given.map((each) => this.typed(each));
    return operators.containers.method(whole, callee.name, typed);
  }

  protected call(syntax: SyntaxOf<'call'>, wanted: CType | undefined): Typed {
    if (syntax.callee.kind === 'dollar' && isBuiltin(syntax.callee.text))
      return callBuiltin(this, this.names, syntax.callee.text, syntax.arguments);
    const { conversions } = this.operators;
    const callee = conversions.decay(this.typed(syntax.callee));
    const name = syntax.callee.kind === 'name' ? syntax.callee.name : 'the function';
    const signature = callee.type.target;
    if (!callee.type.is('pointer') || !signature.is('function')) {
      throw new LdbError(`${callee.type} is not a function`);
    }
    const type = signature.target.isUnknown ? wanted : signature.target;
    if (!type) {
      throw new LdbError(`what ${name} returns is not known; cast the call, as in (int)${name}(…)`);
    }
    if (type.is('function') || (type.is('array') && !type.isVector))
      throw new LdbError(`a function cannot return ${type}`);
    const { parameters, isVariadic, isPrototyped } = signature;
    const count = syntax.arguments.length;
    if (count < parameters.length || (count > parameters.length && isPrototyped && !isVariadic)) {
      const takes = `${isVariadic ? 'at least ' : ''}${plural(parameters.length, 'argument')}`;
      throw new LdbError(`${name} takes ${takes}, not ${count}`);
    }
    const passed = syntax.arguments.map((argument, i) => {
      const parameter = parameters[i];
      const node = this.argument(argument, parameter);
      const fitted = parameter ? conversions.assignable(node, parameter) : node;
      this.operators.sizeOf(conversions.decay(fitted).type);
      if (parameter && isPrototyped) return fitted;
      // With nothing known of the function, the arguments' own types stand for its prototype.
      if (signature.target.isUnknown) return conversions.promote(conversions.decay(fitted));
      return conversions.promoteArgument(fitted);
    });
    return convert({ op: 'call', type, callee, arguments: passed }, unqualified(type));
  }
}
