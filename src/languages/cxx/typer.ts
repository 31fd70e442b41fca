// Typing C++'s expressions, where they differ from C's.

import { LdbError } from '../../base/errors.ts';
import { toBase } from '../../expr/bases.ts';
import { convert } from '../../expr/conversions.ts';
import { emitValue } from '../../expr/emit.ts';
import type { Meaning } from '../../expr/names.ts';
import { noSuchMember } from '../../expr/operators.ts';
import { scopeOf } from '../../expr/scoped-names.ts';
import { BINARY_OPERATORS, type Syntax, type SyntaxOf } from '../../expr/syntax.ts';
import { constant, contains, isPlace, type Typed } from '../../expr/tree.ts';
import { Typer } from '../../expr/typer.ts';
import { classOf } from '../../symbols/table/class.ts';
import { components } from '../../symbols/table/qualified-names.ts';
import type { CType } from '../../symbols/table/type.ts';
import { Casts } from './casts.ts';
import { MemberPointers } from './member-pointers.ts';
import { findMember } from './members.ts';
import { cxxNames } from './names.ts';

/** Whether C++ gives it the type bool, where C gives it int. */
function isTest(syntax: Syntax): boolean {
  if (syntax.kind === 'unary') return syntax.operator === '!';
  const family = syntax.kind === 'binary' && BINARY_OPERATORS[syntax.operator]?.family;
  return family === 'comparison' || family === 'logical';
}

export class CxxTyper extends Typer {
  protected override dispatch(syntax: Syntax, wanted: CType | undefined): Typed {
    const { types } = this;
    const node = new MemberPointers(this).typed(syntax) ?? super.dispatch(syntax, wanted);
    if (node.type !== types.int) return node;
    if (isTest(syntax)) return convert(node, types.named('bool'));
    const isChar = syntax.kind === 'character' && /^'(.|\\.+)'$/.test(syntax.text);
    return isChar ? convert(node, types.named('char')) : node;
  }

  protected override lookup(name: string): Meaning | undefined {
    const { types } = this;
    if (name === 'true' || name === 'false')
      return constant(types.named('bool'), BigInt(name === 'true'));
    if (name === 'nullptr') return constant(types.pointerTo(types.named('void')), 0n);
    const names = cxxNames(this.names);
    const meaning = names.meaning(name);
    const owner = meaning ? '' : scopeOf(name);
    const scope = owner ? names.denoted(owner) : undefined;
    const isFunction =
      scope?.kind === 'entries'
        ? scope.entries.some(({ symbol }) => symbol.kind === 'procedure')
        : scope?.kind === 'member' && scope.member.kind === 'methods';
    // As in C, FUNCTION::NAME is one of the function's variables.
    const last = components(name).at(-1) ?? '';
    return isFunction ? this.names.lookupWithin({ kind: 'function', name: owner }, last) : meaning;
  }

  /** The object; or if its class lacks the member, the whole that it is now a base of. */
  private withMember(object: Typed, name: string): Typed {
    const { type } = object;
    const mayBeBase = type.is('struct') && isPlace(object) && classOf(type).isDynamic();
    if (!mayBeBase || findMember(type, name) || contains(object, 'call', 'assign')) return object;
    const address = this.operators.address(object);
    const whole = cxxNames(this.names).declarations.wholeOf(emitValue(address), type);
    if (!whole || !findMember(whole.type, name)) return object;
    const pointerType = this.types.pointerTo(whole.type);
    const right = constant(pointerType, whole.offset);
    return this.operators.deref({
      op: 'binary',
      type: pointerType,
      operator: '-',
      left: address,
      right,
    });
  }

  /** The object of `x.m` or `p->m`; for `x.Base::m`, its part that is a Base. */
  ownerOf(syntax: SyntaxOf<'member'>): Typed {
    const given = this.objectOf(syntax);
    const isIndirect = given.type.is('pointer', 'array') && !given.type.isVector;
    const whole = isIndirect ? this.operators.deref(given) : given;
    const qualifier = scopeOf(syntax.name);
    if (!qualifier) return this.withMember(whole, syntax.name);
    const inherited = findMember(whole.type, qualifier);
    const owner =
      inherited?.kind === 'type' ? inherited.type : cxxNames(this.names).type(qualifier);
    const part = owner && toBase(this.types, whole, owner);
    if (!part) throw new LdbError(`${qualifier} is not a base of ${whole.type}`);
    return part;
  }

  protected override member(syntax: SyntaxOf<'member'>): Typed {
    const object = this.ownerOf(syntax);
    const name = components(syntax.name).at(-1) ?? '';
    if (!object.type.is('struct', 'union')) return this.operators.member(object, name);
    const member = findMember(object.type, name);
    if (!member) throw noSuchMember(object.type, name);
    const meaning = cxxNames(this.names).memberOf(member, name, object);
    if (meaning.op === 'type') throw new LdbError(`${name} is a type; try ptype ${meaning.type}`);
    return meaning;
  }

  protected override cast(type: CType, syntax: Syntax, manner?: string): Typed {
    if (manner === 'conversion' && type.is('struct', 'union') && syntax.kind !== 'braces')
      throw new LdbError(`ldb does not run constructors, so it cannot make a ${type}`);
    const isPlain = !type.reference && !manner?.endsWith('_cast');
    const casts = new Casts(this.types, this.operators);
    return (
      (isPlain ? undefined : casts.cast(this.typed(syntax, type), type, manner)) ??
      super.cast(type, syntax)
    );
  }
}
