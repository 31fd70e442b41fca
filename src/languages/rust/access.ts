// Fields, elements, slices and the methods that need no call. As in Rust, each looks through
// references and owners such as Box and Rc.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { convert } from '../../expr/conversions.ts';
import { constant, type Typed } from '../../expr/tree.ts';
import { fieldName, formOf, variantsOf } from '../../symbols/table/rust-types.ts';
import { type CType, checkDepth } from '../../symbols/table/type.ts';
import { asVariant, isVariant, variantNamed } from './enums.ts';
import type { Tools } from './tools.ts';

const VARIANT_TESTS = new Map(
  Object.entries({ is_some: 'Some', is_none: 'None', is_ok: 'Ok', is_err: 'Err' }),
);

/** Those that a printer computes, each with the name of its result's type. */
const PRINTED = new Map(
  Object.entries({ len: 'usize', is_empty: 'bool', contains: 'bool', contains_key: 'bool' }),
);

const CELL_METHODS = ['get', 'borrow', 'borrow_mut'];

/** What a pointer or an owner leads to; undefined for anything else. */
export function targetOf({ operators, containers }: Tools, node: Typed): Typed | undefined {
  return node.type.is('pointer') ? operators.deref(node) : containers.method(node, '*');
}

/** Without the references and owners around it. A raw pointer stays as it is. */
export function peeled(tools: Tools, node: Typed, depth = 0): Typed {
  checkDepth(depth);
  const isRaw = node.type.is('pointer') && formOf(node.type) !== 'reference';
  const target = isRaw ? undefined : targetOf(tools, node);
  return target ? peeled(tools, target, depth + 1) : node;
}

/** The node, and then each thing that it leads to. */
function chain(tools: Tools, first: Typed): Typed[] {
  const nodes = [first];
  for (const node of nodes) {
    checkDepth(nodes.length);
    const target = targetOf(tools, node);
    if (target) nodes.push(target);
  }
  return nodes;
}

const fieldNamed = (type: CType, name: string) =>
  type.fields().find((field) => field.name === name || fieldName(field) === name);

/** A variant by its name, or a field of the variant that has it. If several have, it is that of the
 * present one. */
function enumField(tools: Tools, node: Typed, name: string): Typed | undefined {
  const named = variantNamed(node, name);
  if (named) return asVariant(tools, node, named);
  const having = variantsOf(node.type).filter(({ type }) => fieldNamed(type, name));
  const chosen =
    having.length > 1 ? having.find((each) => tools.now(isVariant(tools, node, each))) : having[0];
  if (!chosen && having.length > 0)
    throw new LdbError(`the ${node.type} is now a variant that has no field ${name}`);
  return chosen && ownField(tools, asVariant(tools, node, chosen), name);
}

function ownField(tools: Tools, node: Typed, name: string): Typed | undefined {
  if (formOf(node.type) === 'enum') return enumField(tools, node, name);
  const found = node.type.is('struct', 'union') ? fieldNamed(node.type, name) : undefined;
  return found && tools.operators.field(node, found);
}

/** An owner's own fields are private, so those of what it leads to come first. */
export function field(tools: Tools, base: Typed, name: string): Typed {
  const nodes = chain(tools, base).toReversed();
  for (const node of nodes) {
    const found = ownField(tools, node, name);
    if (found) return found;
  }
  const { type } = nodes[0] ?? base;
  throw new LdbError(
    `${type} has no field ${name}${suggestion(name, type.fields().map(fieldName))}`,
  );
}

export function element(tools: Tools, base: Typed, index: Typed): Typed {
  const { operators, containers, primitives } = tools;
  const whole = peeled(tools, base);
  const { type } = whole;
  const position = peeled(tools, index);
  if (type.is('array') && type.count !== undefined && position.type.is('integer')) {
    const operands = [position, primitives.integer(BigInt(type.count))];
    const checked: Typed = { op: 'builtin', type: position.type, name: 'rust.Index', operands };
    return operators.index(whole, checked);
  }
  if (type.is('array', 'pointer')) return operators.index(whole, position);
  const found = containers.method(whole, '[]', [position]);
  if (!found) throw new LdbError(`${base.type} cannot be indexed`);
  return found;
}

function lengthOf({ containers, primitives }: Tools, whole: Typed): Typed | undefined {
  const { count } = whole.type;
  if (count === undefined) return containers.method(whole, 'len');
  return constant(primitives.named('usize'), BigInt(count));
}

/** The elements from `from` up to `to`, or to the end. */
export function slice(tools: Tools, base: Typed, from: number, to: number | undefined): Typed {
  const { operators, containers, primitives } = tools;
  const whole = peeled(tools, base);
  const isPlain = whole.type.is('array', 'pointer');
  const data = isPlain ? whole : containers.method(whole, 'data');
  const length = lengthOf(tools, whole);
  const count = length && tools.now(length);
  const end = to ?? count;
  if (!data || end === undefined) throw new LdbError(`${base.type} cannot be sliced`);
  if (from < 0 || from > end || end > (count ?? end))
    throw new LdbError(`${from}..${end} is not within 0..${count ?? ''}`);
  const first = operators.index(data, primitives.integer(BigInt(from)));
  const type = containers.has(whole.type, 'compare')
    ? primitives.textOf(end - from)
    : primitives.arrayOf(first.type, end - from, `[${first.type}]`);
  return operators.reinterpret(first, type);
}

function enumMethod(tools: Tools, node: Typed, name: string): Typed | undefined {
  if (!/^(Option|Result)</.test(String(node.type))) return undefined;
  const tested = variantNamed(node, VARIANT_TESTS.get(name) ?? '');
  if (tested) return isVariant(tools, node, tested);
  const held = name === 'unwrap' && (variantNamed(node, 'Some') ?? variantNamed(node, 'Ok'));
  return held ? ownField(tools, asVariant(tools, node, held), '0') : undefined;
}

function plainMethod(tools: Tools, node: Typed, name: string): Typed | undefined {
  const { arithmetic, containers, primitives } = tools;
  const length = node.type.is('array') ? lengthOf(tools, node) : undefined;
  if (length && name === 'len') return length;
  if (length && name === 'is_empty') return arithmetic.binary('==', length, primitives.integer(0n));
  if (CELL_METHODS.includes(name) && /^(Ref)?Cell</.test(String(node.type)))
    return targetOf(tools, node);
  const data = name === 'as_ptr' ? containers.method(node, 'data') : undefined;
  return data
    ? convert(data, primitives.pointerTo(data.type.target))
    : enumMethod(tools, node, name);
}

export function method(tools: Tools, base: Typed, name: string, given: Typed[]): Typed {
  const result = PRINTED.get(name);
  const operands = given.map((each) => peeled(tools, each));
  for (const node of chain(tools, base)) {
    const printed = result && tools.containers.method(node, name, operands);
    if (printed) return convert(printed, tools.primitives.named(result));
    const plain = given.length === 0 && plainMethod(tools, node, name);
    if (plain) return plain;
  }
  throw new LdbError(`ldb cannot call Rust's functions, and cannot work out ${name} by itself`);
}
