// Pointers to data members. One holds the member's offset, and is null when that is -1 (Itanium C++
// ABI, §2.3).

import { LdbError } from '../../base/errors.ts';
import { toBase } from '../../expr/bases.ts';
import { convert } from '../../expr/conversions.ts';
import type { Syntax, SyntaxOf } from '../../expr/syntax.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import type { Typer } from '../../expr/typer.ts';
import { memberPointerEntries } from '../../symbols/table/member-pointers.ts';
import { components } from '../../symbols/table/qualified-names.ts';
import { lazyType } from '../../symbols/table/type-entries.ts';
import { cxxNames } from './names.ts';

export class MemberPointers {
  constructor(private readonly typer: Typer) {}

  /** `&Class::member`. */
  private pointerTo(name: string): Typed | undefined {
    const { names, types } = this.typer;
    const found = components(name).length > 1 ? cxxNames(names).denoted(name) : undefined;
    if (found?.kind !== 'member' || found.member.kind !== 'field') return undefined;
    const { owner, fields } = found.member;
    const last = fields.at(-1);
    if (!last || last.bitSize !== undefined) throw new LdbError('a bit field has no address');
    const type = lazyType(() => memberPointerEntries(types, owner, last.type));
    return constant(type, BigInt(fields.reduce((sum, { offset }) => sum + offset, 0)));
  }

  /** `object.*pointer`, or `address->*pointer`. */
  private applied({ left, right }: SyntaxOf<'binary' | 'assign'>): Typed {
    const { typer } = this;
    const given = typer.typed(left);
    const pointer = typer.typed(right);
    const { memberOf, target } = pointer.type;
    if (!memberOf) throw new LdbError(`${pointer.type} is not a pointer to a member`);
    if (target.is('function'))
      throw new LdbError(
        'ldb cannot call through a pointer to a member function; name the function',
      );
    const isIndirect = given.type.is('pointer') || typer.operators.containers.has(given.type, '*');
    const object = isIndirect ? typer.operators.deref(given) : given;
    const whole = toBase(typer.types, object, memberOf);
    if (!whole) throw new LdbError(`${object.type} is no ${memberOf}`);
    return {
      op: 'part',
      type: target,
      whole,
      offset: convert(pointer, typer.types.differenceType),
    };
  }

  /** Undefined if the expression is of another kind. */
  typed(syntax: Syntax): Typed | undefined {
    if (syntax.kind === 'binary' && syntax.operator === '.*') return this.applied(syntax);
    const isAddress = syntax.kind === 'unary' && syntax.operator === '&';
    return isAddress && syntax.operand.kind === 'name'
      ? this.pointerTo(syntax.operand.name)
      : undefined;
  }
}
