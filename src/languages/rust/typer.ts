// From the tree of a Rust expression to the typed tree.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { plural } from '../../base/text.ts';
import { convert } from '../../expr/conversions.ts';
import type { Meaning } from '../../expr/names.ts';
import { Nesting } from '../../expr/nesting.ts';
import { constant, isPlace, type Typed } from '../../expr/tree.ts';
import { components, endsWithName, templateName } from '../../symbols/table/qualified-names.ts';
import { formOf, tagOf, type Variant } from '../../symbols/table/rust-types.ts';
import type { CType } from '../../symbols/table/type.ts';
import { element, field, method, peeled, slice, targetOf } from './access.ts';
import { isVariant, variantNamed } from './enums.ts';
import { RustParser } from './parser.ts';
import { meaningOfPath } from './paths.ts';
import { COMPARISONS, type RustSyntax, type RustSyntaxOf, type RustType } from './syntax.ts';
import type { Tools } from './tools.ts';

/** The expression calls a function of C's or one of ldb's own, and so is to be read as C. */
export class CallOfC extends Error {}

/** A tuple or a variant that is written out, beside a value that it is compared with or stored
 * in. */
interface Pattern {
  variant?: Variant;
  /** Each field of that value, with what is written for it. */
  parts: [Typed, RustSyntax][];
}

export class RustTyper {
  private readonly nesting = new Nesting();

  constructor(private readonly tools: Tools) {}

  typed(syntax: RustSyntax): Typed {
    return this.nesting.enter(syntax.column, () => this.dispatch(syntax));
  }

  type(syntax: RustType): CType {
    const { primitives } = this.tools;
    if (syntax.kind === 'pointer')
      return primitives.pointerTo(this.type(syntax.target), syntax.prefix);
    if (syntax.kind === 'array') {
      const count = this.integer(syntax.count);
      if (count < 0) throw new LdbError(`an array cannot have ${count} elements`);
      return primitives.arrayOf(this.type(syntax.element), count);
    }
    const primitive = primitives.find(syntax.path);
    const meaning = primitive ? undefined : this.meaning(syntax.path);
    const type = meaning?.op === 'type' ? meaning.type : primitive;
    if (!type) throw new LdbError(`there is no type ${syntax.path}`);
    return type;
  }

  private integer(syntax: RustSyntax): number {
    return this.tools.now(this.value(syntax));
  }

  /** As an operand, for which a reference stands for what it refers to. */
  private value(syntax: RustSyntax): Typed {
    return peeled(this.tools, this.typed(syntax));
  }

  private dispatch(syntax: RustSyntax): Typed {
    const { tools } = this;
    const { primitives } = tools;
    switch (syntax.kind) {
      case 'number':
        return primitives.number(syntax.text);
      case 'character':
        return primitives.character(syntax.text);
      case 'string':
        return primitives.string(syntax.text);
      case 'dollar':
        return this.dollar(syntax.text);
      case 'path':
        return this.path(syntax.path);
      case 'unary':
        return this.unary(syntax);
      case 'binary':
        return this.binary(syntax);
      case 'assign':
        return this.assign(syntax);
      case 'cast':
        return this.cast(syntax);
      case 'field':
        return field(tools, this.typed(syntax.base), syntax.name);
      case 'index':
        return element(tools, this.typed(syntax.base), this.argument(syntax.index));
      case 'slice': {
        const from = syntax.from ? this.integer(syntax.from) : 0;
        const to = syntax.to && this.integer(syntax.to) + Number(syntax.isInclusive);
        return slice(tools, this.typed(syntax.base), from, to);
      }
      case 'method': {
        const given = syntax.arguments.map((each) => this.argument(each));
        return method(tools, this.typed(syntax.base), syntax.name, given);
      }
      case 'call':
        return this.call(syntax);
      case 'tuple':
        throw new LdbError('a tuple can only be compared with one, or stored in one');
    }
  }

  /** Rust lends a key to a map, as in `m.contains_key(&3)`. */
  private argument(syntax: RustSyntax): Typed {
    return this.typed(syntax.kind === 'unary' && syntax.operator === '&' ? syntax.operand : syntax);
  }

  private dollar(name: string): Typed {
    const node = this.tools.names.dollar(name);
    if (!node) throw new LdbError(`${name} is no register, and has not been given a value`);
    return node;
  }

  /** After Rust's own names come those of C and of the linker. */
  private meaning(path: string): Meaning | undefined {
    const { names } = this.tools;
    return (names.declarations && meaningOfPath(names.declarations, path)) ?? names.lookup(path);
  }

  private path(path: string): Typed {
    const { names, primitives } = this.tools;
    const meaning = primitives.constantNamed(path) ?? this.meaning(path);
    if (meaning?.op === 'type') throw new LdbError(`${path} is a type; try ptype ${path}`);
    if (meaning) return meaning;
    const hint = suggestion(path, names.candidates('symbols'));
    throw new LdbError(`nothing is named ${path} here${hint}`);
  }

  private unary({ operator, operand }: RustSyntaxOf<'unary'>): Typed {
    const { arithmetic, operators, primitives } = this.tools;
    if (operator === '-' && operand.kind === 'number') return primitives.number(operand.text, true);
    if (operator === '-' || operator === '!')
      return arithmetic.unary(operator, this.value(operand));
    const node = this.typed(operand);
    if (operator === '&') {
      if (operand.kind === 'slice' || formOf(node.type) === 'text') return node;
      return { ...operators.address(node), type: primitives.pointerTo(node.type) };
    }
    const isWide = formOf(node.type) === 'slice' || formOf(node.type) === 'str';
    const target = isWide ? node : targetOf(this.tools, node);
    if (!target) throw new LdbError(`${node.type} cannot be dereferenced`);
    return target;
  }

  private cast({ operand, type }: RustSyntaxOf<'cast'>): Typed {
    return this.tools.arithmetic.cast(this.typed(operand), this.type(type));
  }

  private pattern(node: Typed, syntax: RustSyntax): Pattern | undefined {
    const { operators, names } = this.tools;
    const form = formOf(node.type);
    const partsOf = (whole: Typed, items: RustSyntax[]): Pattern['parts'] => {
      const fields = whole.type.fields();
      if (fields.length !== items.length)
        throw new LdbError(`${whole.type} has ${plural(fields.length, 'field')}`);
      return fields.map((each, i) => [operators.field(whole, each), items[i] as RustSyntax]);
    };
    if (syntax.kind === 'tuple' && form === 'tuple') return { parts: partsOf(node, syntax.items) };
    const head = syntax.kind === 'call' ? syntax.callee : syntax;
    if (form !== 'enum' || head.kind !== 'path' || names.declarations?.local(head.path))
      return undefined;
    const variant = variantNamed(node, components(head.path).at(-1) ?? '');
    if (!variant || !endsWithName(templateName(variant.type.name ?? ''), head.path))
      return undefined;
    const items = syntax.kind === 'call' ? syntax.arguments : [];
    return { variant, parts: partsOf(operators.reinterpret(node, variant.type), items) };
  }

  /** `_` is equal to anything. */
  private equality(given: Typed, syntax: RustSyntax): Typed {
    const { arithmetic, primitives } = this.tools;
    if (syntax.kind === 'path' && syntax.path === '_') return primitives.truth(true);
    const node = peeled(this.tools, given);
    const { variant, parts } = this.pattern(node, syntax) ?? {};
    if (!parts) return this.comparison('==', node, this.beside(node, syntax));
    const first = variant ? isVariant(this.tools, node, variant) : primitives.truth(true);
    return parts.reduce(
      (all, part) => arithmetic.logical('&&', all, this.equality(...part)),
      first,
    );
  }

  /** A variant of a plain enum needs no path when it stands beside a value of that enum. */
  private beside({ type }: Typed, syntax: RustSyntax): Typed {
    const name = syntax.kind === 'path' ? syntax.path : '';
    const variant = type.enumerators.find((each) => each.name === name);
    const isHidden = !variant || this.tools.names.declarations?.local(name);
    return isHidden ? peeled(this.tools, this.argument(syntax)) : constant(type, variant.value);
  }

  private comparison(operator: string, left: Typed, right: Typed): Typed {
    const { arithmetic, containers, primitives } = this.tools;
    const areTexts = [left, right].every(({ type }) => containers.has(type, 'compare'));
    const result = areTexts ? containers.compare(operator, left, right) : undefined;
    if (result) return convert(result, primitives.named('bool'));
    return arithmetic.binary(operator, left, right);
  }

  private binary({ operator, left, right }: RustSyntaxOf<'binary' | 'assign'>): Typed {
    const { arithmetic } = this.tools;
    const first = this.value(left);
    const isEquality = (operator === '==' || operator === '!=') && !first.type.is('pointer');
    if (isEquality && first.type.is('struct', 'enum')) {
      const equality = this.equality(first, right);
      return operator === '==' ? equality : arithmetic.not(equality);
    }
    if (COMPARISONS.includes(operator)) return this.comparison(operator, first, this.value(right));
    return arithmetic.binary(operator, first, this.value(right));
  }

  private assign({ operator, left, right }: RustSyntaxOf<'binary' | 'assign'>): Typed {
    const { arithmetic, names } = this.tools;
    const old = left.kind === 'dollar' ? names.dollar(left.text) : undefined;
    const isRegister = old?.op === 'located' && !old.temporary;
    if (left.kind === 'dollar' && /^\$[A-Za-z_]/.test(left.text) && !isRegister) {
      const value = operator
        ? arithmetic.binary(operator, this.dollar(left.text), this.value(right))
        : this.typed(right);
      return { op: 'remember', type: value.type, name: left.text, value };
    }
    const target = this.typed(left);
    if (!operator) return this.store(target, right);
    const held: Typed = { op: 'held', type: target.type };
    return this.assignment(target, arithmetic.binary(operator, held, this.value(right)));
  }

  private assignment(target: Typed, value: Typed): Typed {
    if (!isPlace(target) || target.type.is('function'))
      throw new LdbError('only a variable or an object in memory can be assigned to');
    const { type } = target;
    return { op: 'assign', type, target, value: this.tools.arithmetic.assignable(value, type) };
  }

  /** A pattern is built apart and then stored whole, so that a failure leaves the target as it
   * was. */
  private store(target: Typed, syntax: RustSyntax): Typed {
    const { type } = target;
    const held: Typed = { op: 'held', type };
    const { variant, parts } = this.pattern(held, syntax) ?? {};
    if (!parts)
      return this.assignment(
        target,
        type.is('enum') ? this.beside(target, syntax) : this.typed(syntax),
      );
    const stores = parts.map((part) => this.store(...part));
    const tag = variant && tagOf(type);
    if (tag && variant.tag !== undefined) {
      const place = this.tools.operators.field(held, tag);
      stores.push(this.assignment(place, constant(tag.type, variant.tag)));
    }
    return this.assignment(target, { op: 'literal', type, stores });
  }

  private call({ callee, arguments: given }: RustSyntaxOf<'call'>): Typed {
    const { containers, operators, primitives } = this.tools;
    const [whole, index, extra] = given;
    if (callee.kind === 'dollar' && callee.text === '$_child' && whole && index && !extra)
      return containers.childAt(this.typed(whole), this.value(index), () => this.integer(index));
    const path = callee.kind === 'path' ? callee.path : '';
    const measured = /^(?:(?:(?:std|core)::)?mem::)?size_of<(.+)>$/.exec(path)?.[1];
    if (measured && !whole) {
      const size = operators.sizeOf(this.type(new RustParser(measured).wholeType()));
      return constant(primitives.named('usize'), BigInt(size));
    }
    const isOwn = callee.kind === 'dollar' || path === 'sizeof';
    const meaning = isOwn ? undefined : path ? this.meaning(path) : this.typed(callee);
    if (meaning?.op === 'type' && meaning.type.language)
      throw new LdbError(`${path}(…) can only be compared with a value, or stored in one`);
    if (meaning?.type.language) throw new LdbError("ldb cannot call Rust's functions");
    throw new CallOfC();
  }
}
