// Asking which variant an enum is, and reaching the fields of that.

import { constant, type Place, type Typed } from '../../expr/tree.ts';
import { Name } from '../../ps/objects.ts';
import { tagOf, type Variant, variantsOf } from '../../symbols/table/rust-types.ts';
import type { Tools } from './tools.ts';

export const variantNamed = (node: Typed, name: string): Variant | undefined =>
  variantsOf(node.type).find((each) => each.name === name);

/** A bool. */
export function isVariant(tools: Tools, whole: Typed, variant: Variant): Typed {
  const { arithmetic, operators, primitives } = tools;
  const field = tagOf(whole.type);
  if (!field) return primitives.truth(true);
  const compare = (operator: string, value: bigint): Typed =>
    arithmetic.binary(operator, operators.field(whole, field), constant(field.type, value));
  if (variant.tag !== undefined) return compare('==', variant.tag);
  return variantsOf(whole.type)
    .flatMap(({ tag }) => (tag === undefined ? [] : compare('!=', tag)))
    .reduce((all, each) => arithmetic.logical('&&', all, each), primitives.truth(true));
}

/** The variant's structure. Evaluating it is an error while the enum is another variant. */
export function asVariant(tools: Tools, whole: Typed, variant: Variant): Place {
  const type = tools.names.types.differenceType;
  const problem = constant(type, new Name(`the ${whole.type} is not ${variant.name}`));
  const offset: Typed = {
    op: 'choice',
    type,
    test: isVariant(tools, whole, variant),
    yes: constant(type, 0n),
    no: { op: 'builtin', type, name: 'Text Fail', operands: [problem] },
  };
  return { op: 'part', type: variant.type, whole, offset };
}
