// What the parts of Rust's typer share.

import { LdbError } from '../../base/errors.ts';
import type { Containers } from '../../expr/containers.ts';
import { emitValue } from '../../expr/emit.ts';
import type { Names } from '../../expr/names.ts';
import { Operators } from '../../expr/operators.ts';
import { contains, type Typed } from '../../expr/tree.ts';
import { Arithmetic } from './arithmetic.ts';
import { Primitives } from './primitives.ts';

export class Tools {
  readonly operators: Operators;
  readonly containers: Containers;
  readonly primitives: Primitives;
  readonly arithmetic: Arithmetic;

  constructor(readonly names: Names) {
    this.operators = new Operators(names.types, names);
    this.containers = this.operators.containers;
    this.primitives = new Primitives(names.types);
    this.arithmetic = new Arithmetic(names.types, this.primitives, this.operators);
  }

  /** The value of an integer that a type depends on, such as the length of a slice. */
  now(node: Typed): number {
    if (!node.type.is('integer', 'bool')) throw new LdbError(`${node.type} is not an integer`);
    if (contains(node, 'assign', 'remember')) throw new LdbError('an assignment cannot be here');
    return Number(node.op === 'constant' ? node.value : this.names.integerNow(emitValue(node)));
  }
}
