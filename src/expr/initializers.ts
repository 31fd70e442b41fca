// Compound literals: which part of the object each initializer is for (C17 §6.7.9).

import { LdbError } from '../base/errors.ts';
import type { CTypes } from '../symbols/table/c-types.ts';
import type { CType } from '../symbols/table/type.ts';
import { compatible } from './conversions.ts';
import { noSuchMember, type Operators, pathToMember } from './operators.ts';
import type { Designator, Initializer, Syntax } from './syntax.ts';
import { constant, type Place, type Typed } from './tree.ts';

export interface Typing {
  readonly types: CTypes;
  readonly operators: Operators;
  typed(syntax: Syntax): Typed;
  integer(syntax: Syntax): number;
}

/** An aggregate that is being filled, and the part of it that comes next. */
interface Level {
  whole: Typed;
  index: number;
}

const isAggregate = (type: CType): boolean => type.is('array', 'struct', 'union');

const isText = (value: Typed, type: CType): boolean =>
  value.op === 'located' && !!value.temporary && type.is('array') && type.target.is('integer');

export class Literal {
  private readonly stores: Typed[] = [];

  constructor(private readonly typing: Typing) {}

  /** An array of unknown length takes it from the initializers. */
  build(type: CType, items: Initializer[]): Place {
    if (type.is('void', 'function')) throw new LdbError(`braces cannot make a ${type}`);
    const length = this.fill({ op: 'held', type }, items);
    const isOpen = type.is('array') && type.count === undefined;
    const sized = isOpen ? this.typing.types.arrayOf(type.target, length) : type;
    this.typing.operators.sizeOf(sized);
    return { op: 'literal', type: sized, stores: this.stores };
  }

  private partOf({ whole, index }: Level): Place | undefined {
    const { operators, types } = this.typing;
    if (whole.type.is('array')) {
      const isInside = index >= 0 && index < (whole.type.count ?? Number.POSITIVE_INFINITY);
      return isInside ? operators.index(whole, constant(types.int, BigInt(index))) : undefined;
    }
    const field = whole.type.fields()[index];
    return field && operators.field(whole, field);
  }

  private designate(root: Typed, designators: Designator[]): Level[] {
    const levels: Level[] = [];
    const enter = (indexIn: (type: CType) => number): void => {
      const last = levels.at(-1);
      const whole = last ? this.partOf(last) : root;
      if (!whole) throw new LdbError('the designator is outside the array');
      levels.push({ whole, index: indexIn(whole.type) });
    };
    for (const designator of designators) {
      if (typeof designator !== 'string') {
        enter((type) => {
          if (!type.is('array')) throw new LdbError(`${type} cannot be indexed`);
          return this.typing.integer(designator);
        });
        continue;
      }
      const last = levels.at(-1);
      const { type } = (last && this.partOf(last)) ?? root;
      const path = pathToMember(type, designator);
      if (!path) throw noSuchMember(type, designator);
      for (const field of path) enter((outer) => outer.fields().indexOf(field));
    }
    return levels;
  }

  private store(target: Typed, value: Typed): number {
    const { operators, types } = this.typing;
    if (!isText(value, target.type)) return this.stores.push(operators.assign('', target, value));
    const count = Math.min(value.type.count ?? 0, target.type.count ?? Number.POSITIVE_INFINITY);
    const type = types.arrayOf(target.type.target, count);
    this.stores.push(operators.assign('', { ...target, type }, { ...value, type }));
    return count;
  }

  /** Gives the number of elements that the initializers reach. */
  private fill(root: Typed, items: Initializer[]): number {
    const [only] = items;
    if (
      only &&
      items.length === 1 &&
      only.designators.length === 0 &&
      only.value.kind !== 'braces'
    ) {
      const value = this.typing.typed(only.value);
      if (!isAggregate(root.type) || isText(value, root.type)) return this.store(root, value);
    }
    let levels: Level[] = [{ whole: root, index: 0 }];
    let reached = 0;
    for (const { designators, value } of items) {
      if (designators.length > 0) levels = this.designate(root, designators);
      this.place(levels, value);
      reached = Math.max(reached, (levels[0]?.index ?? 0) + 1);
      for (let level = levels.at(-1); level; level = levels.at(-1)) {
        level.index = level.whole.type.is('union') ? Number.POSITIVE_INFINITY : level.index + 1;
        if (levels.length === 1 || this.partOf(level)) break;
        levels.pop();
      }
    }
    return reached;
  }

  /** Without braces of its own, a value goes to the first scalar of the part that is next. */
  private place(levels: Level[], syntax: Syntax): void {
    const value = syntax.kind === 'braces' ? undefined : this.typing.typed(syntax);
    for (;;) {
      const part = this.partOf(levels.at(-1) as Level);
      if (!part) throw new LdbError('there are too many initializers');
      if (syntax.kind === 'braces') this.fill(part, syntax.items);
      if (!value) return;
      if (
        !isAggregate(part.type) ||
        compatible(part.type, value.type) ||
        isText(value, part.type)
      ) {
        this.store(part, value);
        return;
      }
      levels.push({ whole: part, index: 0 });
    }
  }
}
