// Typing whatever calls a function in C++: calls, the user's operators, and constructions.

import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { plural } from '../../base/text.ts';
import { entriesNamed } from '../../expr/scoped-names.ts';
import { BINARY_OPERATORS, type Syntax, type SyntaxOf } from '../../expr/syntax.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import { isCopiedAsBytes, isPassedByReference } from '../../symbols/table/copying.ts';
import { components } from '../../symbols/table/qualified-names.ts';
import type { CType } from '../../symbols/table/type.ts';
import { type Candidate, Candidates } from './candidates.ts';
import { Invocations } from './invocations.ts';
import { cxxNames } from './names.ts';
import { choicesText, Overloads, type Reading } from './overloads.ts';
import { CxxTyper } from './typer.ts';

/** A class's `operator->` may give another class, but not without end. */
const ARROW_LIMIT = 16;

const isClass = (type: CType): boolean => type.is('struct', 'union');

/** Whether C's rules are enough for a function. */
const isLikeC = ({ parameters, target, isPrototyped }: CType): boolean =>
  !isPrototyped ||
  (!isPassedByReference(target) && !parameters.some((each) => each.reference || isClass(each)));

export class CallingTyper extends CxxTyper {
  private readonly scoped = cxxNames(this.names);
  private readonly candidates = new Candidates(this.scoped, this.types);
  private readonly overloads = new Overloads(this.operators.conversions, this.candidates);
  private readonly invocations = new Invocations(
    this.types,
    this.operators,
    this.candidates,
    this.overloads,
  );
  /** An operand is typed to learn whether its operator is the user's, and then again if not. */
  private readonly known = new Map<Syntax, Typed>();

  override typed(syntax: Syntax, wanted?: CType): Typed {
    const type = () => super.typed(syntax, wanted);
    return wanted && !this.known.has(syntax) ? type() : cached(this.known, syntax, type);
  }

  override whole(syntax: Syntax, wanted?: CType): Typed {
    return this.invocations.finish(this.typed(syntax, wanted));
  }

  override test(syntax: Syntax): Typed {
    return this.invocations.finish(this.operators.truth(this.asTest(syntax)));
  }

  override constructed(syntax: Syntax, type: CType, address: bigint): Typed {
    const { operators, types, invocations } = this;
    const given = this.typed(syntax, type);
    const room = constant(types.pointerTo(type), address);
    const nothing = types.named('void');
    const build: Typed = {
      op: 'convert',
      type: nothing,
      operand: invocations.initializer(type, given)(room),
    };
    if (given.op !== 'variable' && given.op !== 'deref') return invocations.finish(build);
    // The compiler may have put the variable that is returned in the result's room to begin with.
    const test = operators.binary('!=', operators.address(given), room);
    const no: Typed = { op: 'convert', type: nothing, operand: room };
    return invocations.finish({ op: 'choice', type: nothing, test, yes: build, no });
  }

  /** An object that is tested becomes what its `operator bool` gives. */
  private asTest(syntax: Syntax): Typed {
    const node = this.typed(syntax);
    if (!isClass(node.type) || this.operators.containers.has(node.type, 'bool')) return node;
    const test = this.invocations.converted(node, this.types.named('bool'), true);
    this.known.set(syntax, test);
    return test;
  }

  private resolve(name: string, readings: Reading[]): Reading {
    const isDeduced = !name.endsWith('>') || /operator\W+$/.test(name);
    const possible = readings.filter((each) => !isDeduced || !this.overloads.isOtherInstance(each));
    const chosen = this.overloads.choose(name, possible);
    if (chosen) return this.overloads.withCode(chosen, possible);
    const given = readings[0]?.arguments ?? [];
    const count = readings[0]?.candidate.parameters.length;
    // With nothing to choose from, ldb is as free with conversions as it is in C.
    if (readings.length === 1 && possible[0] && count === given.length) return possible[0];
    if (readings.length === 1 && possible[0])
      throw new LdbError(`${name} takes ${plural(count ?? 0, 'argument')}, not ${given.length}`);
    const types = given.map(({ type }) => type).join(', ');
    throw new LdbError(`no ${name} takes (${types}); the program has ${choicesText(readings)}`);
  }

  private callOne(name: string, all: Candidate[], given: Syntax[], object?: Typed): Typed {
    const only = all.length === 1 ? all[0] : undefined;
    const typed = given.map((each, i) => {
      const parameter = only?.parameters[i];
      return this.argument(each, parameter?.reference ? parameter.target : parameter);
    });
    const readings = all.map((candidate) => ({ candidate, object, arguments: typed }));
    return this.invocations.call(this.resolve(name, readings), components(name).length > 1);
  }

  private construct(type: CType, given: Syntax[]): Typed {
    const typed = given.map((each) => this.typed(each));
    const readings = this.candidates
      .constructors(type)
      .map((candidate) => ({ candidate, arguments: typed }));
    if (readings.length === 0) throw new LdbError(`the program has no constructor of ${type}`);
    return this.invocations.construct(type, this.resolve(String(type), readings));
  }

  /** Undefined if the name is no function's, or C's rules are enough. */
  private callByName(name: string, given: Syntax[]): Typed | undefined {
    const found = this.scoped.denoted(name);
    const type = this.scoped.type(name, false);
    if (type && isClass(type)) return this.construct(type, given);
    if (found?.kind === 'member') {
      const methods = this.candidates.ofClass(found.of, found.name);
      return methods.length > 0 ? this.callOne(name, methods, given, found.object) : undefined;
    }
    const entries = found?.kind === 'entries' ? found.entries : [];
    const isFunction = entries.some(({ symbol }) => symbol.kind === 'procedure');
    if (found && !isFunction) return undefined;
    // Braces and calls of unknown type cannot be typed without their parameters.
    const plain = given.filter(({ kind }) => kind !== 'braces' && kind !== 'call');
    const typed = components(name).length === 1 ? plain.map((each) => this.typed(each)) : [];
    const all = this.candidates.ofEntries([
      ...entries,
      ...this.candidates.besideArguments(name, typed),
    ]);
    const [first, second] = all;
    if (!first || (!second && isFunction && !first.type.isPrototyped)) return undefined;
    return this.callOne(name, all, given);
  }

  protected override call(syntax: SyntaxOf<'call'>, wanted: CType | undefined): Typed {
    const { callee, arguments: given } = syntax;
    if (callee.kind === 'dollar' && callee.text.startsWith('$_')) return super.call(syntax, wanted);
    const named = callee.kind === 'name' && !callee.within && this.callByName(callee.name, given);
    if (named) return named;
    if (callee.kind === 'member') {
      const object = this.ownerOf(callee);
      const methods = this.candidates.ofClass(object.type, components(callee.name).at(-1) ?? '');
      if (methods.length > 0) return this.callOne(callee.name, methods, given, object);
    }
    const target = this.typed(callee);
    const operators = this.candidates.ofClass(target.type, 'operator()');
    if (operators.length > 0) return this.callOne('operator()', operators, given, target);
    const pointer = this.operators.conversions.decay(target);
    const type = pointer.type.target;
    if (!type.is('function') || isLikeC(type)) return super.call(syntax, wanted);
    const name = 'the function';
    const candidate = { name, type, parameters: type.parameters, code: () => pointer };
    return this.callOne(name, [candidate], given);
  }

  /** Undefined if the program has none that fits. */
  private userOperator(operator: string, operands: Typed[]): Typed | undefined {
    const name = `operator${operator}`;
    const [object, ...rest] = operands;
    const { candidates } = this;
    const members = object ? candidates.ofClass(object.type, name) : [];
    const free = ['=', '[]', '->'].includes(operator)
      ? []
      : [
          ...entriesNamed(this.scoped.declarations, name),
          ...candidates.besideArguments(name, operands),
        ];
    const readings: Reading[] = [
      ...members.map((candidate) => ({ candidate, object, arguments: rest })),
      ...candidates.ofEntries(free).map((candidate) => ({ candidate, arguments: operands })),
    ];
    const possible = readings.filter((each) => !this.overloads.isOtherInstance(each));
    const chosen = this.overloads.choose(name, possible);
    const method = chosen?.candidate.member?.method;
    const isImplicit = operator === '=' && (method?.isArtificial || method?.isDefaulted);
    if (isImplicit && object && isCopiedAsBytes(object.type)) return undefined;
    return chosen && this.invocations.call(this.overloads.withCode(chosen, possible));
  }

  /** The operator of an expression with its operands, if it may be the user's. What a printer can
   * compute is left to that. */
  private operation(syntax: Syntax): [string, Typed[]] | undefined {
    const isOwn = (node: Typed, method = ''): boolean =>
      isClass(node.type) && !this.operators.containers.has(node.type, method);
    if (syntax.kind === 'index') {
      const base = this.typed(syntax.base);
      return isOwn(base, '[]') ? ['[]', [base, this.typed(syntax.index)]] : undefined;
    }
    if (syntax.kind === 'unary' || syntax.kind === 'postfix') {
      const { operator } = syntax;
      if (operator === '&' || syntax.operand.kind === 'dollar') return undefined;
      const operand = this.typed(syntax.operand);
      const extra = syntax.kind === 'postfix' ? [constant(this.types.int, 0n)] : [];
      const isUsers = isOwn(operand, operator === '!' ? 'bool' : operator);
      return isUsers ? [operator, [operand, ...extra]] : undefined;
    }
    if (syntax.kind === 'assign') {
      const left = syntax.left.kind === 'dollar' ? undefined : this.typed(syntax.left);
      if (!left || !isClass(left.type)) return undefined;
      return [`${syntax.operator}=`, [left, this.typed(syntax.right, left.type)]];
    }
    const family = syntax.kind === 'binary' && BINARY_OPERATORS[syntax.operator]?.family;
    if (syntax.kind !== 'binary' || !family || family === 'repeat') return undefined;
    const operands = [this.typed(syntax.left), this.typed(syntax.right)];
    const isUsers =
      family === 'comparison'
        ? operands.some((each) => isOwn(each, 'compare') && isOwn(each, 'get'))
        : operands.some(({ type }) => isClass(type) || type.isScoped);
    return isUsers ? [syntax.operator, operands] : undefined;
  }

  protected override dispatch(syntax: Syntax, wanted: CType | undefined): Typed {
    const [operator, operands] = this.operation(syntax) ?? [];
    const own = operator && operands && this.userOperator(operator, operands);
    if (own) return own;
    const target = operands?.[0]?.type;
    if (operator === '=' && target && !isCopiedAsBytes(target))
      throw new LdbError(`the program has no code that assigns this to a ${target.bare}`);
    if (syntax.kind === 'conditional') this.asTest(syntax.test);
    if (syntax.kind === 'unary' && syntax.operator === '!') this.asTest(syntax.operand);
    if (syntax.kind === 'binary' && BINARY_OPERATORS[syntax.operator]?.family === 'logical')
      for (const operand of [syntax.left, syntax.right]) this.asTest(operand);
    return super.dispatch(syntax, wanted);
  }

  protected override objectOf(member: SyntaxOf<'member'>): Typed {
    let object = super.objectOf(member);
    const isThroughPrinter = object !== this.typed(member.base);
    for (let i = 0; member.isArrow && !isThroughPrinter && i < ARROW_LIMIT; i++) {
      const next = isClass(object.type) && this.userOperator('->', [object]);
      if (!next) break;
      object = next;
    }
    return object;
  }

  protected override cast(type: CType, syntax: Syntax, manner?: string): Typed {
    const mayConvert = syntax.kind !== 'braces' && !type.reference && !type.is('void');
    const isStatic = !manner?.endsWith('_cast') || manner === 'static_cast';
    if (!mayConvert || !isStatic) return super.cast(type, syntax, manner);
    const given = this.typed(syntax, type);
    const printed = type.is('bool') ? this.operators.containers.method(given, 'bool') : undefined;
    const converted = printed ?? this.invocations.converted(given, type, true);
    if (converted !== given && isClass(type)) return converted;
    this.known.set(syntax, converted);
    return super.cast(type, syntax, manner);
  }
}
