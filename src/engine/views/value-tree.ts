// What lies inside a value when it is opened: members, elements, or what it points to.

import { attempt } from '../../base/errors.ts';
import { inData, Missing } from '../../memory/location.ts';
import type { CType, Field } from '../../symbols/table/type.ts';
import type { Result } from '../values/history.ts';

/** How many elements of an array are shown at a time. */
export const PAGE = 50;

/** How the user has asked for one row to be shown. */
export interface RowOptions {
  isOpen?: boolean;
  isHex?: boolean;
  /** Shows a pointer as an array of this many. */
  count?: number | undefined;
  /** Shows a linked list flat. With a name, it follows that member and not the likeliest. */
  list?: { link?: string | undefined } | undefined;
  /** The first element shown. */
  from?: number;
  /** How many are shown, if not the usual page. */
  pageSize?: number;
  /** Shows it, and all inside it, without printers. */
  isRaw?: boolean;
}

export interface Node {
  label: string;
  /** Among its parent's children, where the label may not tell it from the others. */
  index?: number;
  /** Undefined if an inner declaration hides the name. */
  expression: string | undefined;
  value?: Result | undefined;
  /** What is shown in place of the value. */
  text?: string | undefined;
  /** What is shown in place of the value's type. */
  type?: string;
  format?: string;
  display?: number;
  /** For a row that has no value, and whose label is a remark, a problem or a line of a string. */
  kind?: 'note' | 'problem' | 'text';
  /** For a row that stands for elements not shown: where their page starts. */
  page?: number;
  /** For a node of a list: the members that its row shows, which leave out its links. */
  summarised?: Node[];
}

export const note = (label: string, kind: Node['kind'] & string = 'note'): Node => ({
  label,
  expression: undefined,
  kind,
});

/** Puts an expression in parentheses, unless a postfix operator can follow it as it is. */
export const grouped = (text: string): string =>
  /^([\w$.[\]]|->)+$/.test(text) ? text : `(${text})`;

/** One page of `count` nodes, between rows that lead to the pages before and after it. */
export function paged(page: Node[], from: number, count: number, isLeast = false): Node[] {
  const to = from + page.length;
  const more = (label: string, start: number): Node[] => [{ ...note(label), page: start }];
  return [
    ...(from > 0 ? more(`… ${from} before`, Math.max(from - PAGE, 0)) : []),
    ...page,
    ...(to < count ? more(`… ${isLeast ? 'over ' : ''}${count - to} more`, to) : []),
  ];
}

function elements(
  { memory, location, type }: Result,
  of: string | undefined,
  count: number,
  options: RowOptions,
  array?: CType,
): Node[] {
  const { lowerBound = 0, stride = type.size } = array ?? {};
  if (stride === undefined) return [];
  const from = Math.min(options.from ?? 0, Math.max(count - 1, 0));
  const to = Math.min(from + (options.pageSize ?? PAGE), count);
  const element = (_: unknown, i: number): Node => ({
    label: `[${lowerBound + from + i}]`,
    expression: of && `${grouped(of)}[${lowerBound + from + i}]`,
    value: { memory, type, location: location.shifted(BigInt(from + i) * BigInt(stride)) },
  });
  return paged(Array.from({ length: to - from }, element), from, count);
}

function fieldNodes(whole: Result, field: Field, prefix: string | undefined): Node[] {
  const { name, type } = field;
  const value = { ...whole, location: field.within(whole.location), type };
  if (field.isVtablePointer) return [];
  return name
    ? [{ label: name, expression: prefix && prefix + name, value }]
    : members(value, prefix);
}

/** With those of its bases. `prefix` is the expression up to and including its `.` or `->`. */
export const members = (whole: Result, prefix: string | undefined): Node[] =>
  whole.type.fields().flatMap((field) => fieldNodes(whole, field, prefix));

/** The same, but with a row for each base. May throw Pending. */
function basesAndMembers(whole: Result, prefix: string | undefined): Node[] {
  const { memory, location } = whole;
  return whole.type.fields().flatMap((field): Node[] => {
    const { type } = field;
    if (!field.isBase) return fieldNodes(whole, field, prefix);
    if (isEmpty(type)) return [];
    const at = attempt(() => field.within(location, memory)) ?? new Missing('not constructed');
    const value = { memory, location: at, type };
    return [{ label: `<${type}>`, expression: asBase(prefix, type), value }];
  });
}

const isEmpty = (type: CType): boolean =>
  type.isDefined &&
  type.fields().every((field) => field.isVtablePointer || (field.isBase && isEmpty(field.type)));

function asBase(prefix: string | undefined, base: CType): string | undefined {
  const pointer = prefix?.endsWith('.') ? `&${prefix.slice(0, -1)}` : prefix?.slice(0, -2);
  return pointer && `*(${base} *)${pointer}`;
}

/** May throw Pending. */
export function pointee({ memory, location, type }: Result): Result | undefined {
  if (!type.is('pointer') || !type.target.size) return undefined;
  // A pointer that cannot be read, or is null, has nothing to open.
  const address = attempt(() => location.fetchUnsigned(memory, type.size));
  return address ? { memory, location: inData(address), type: type.target } : undefined;
}

/** `whole` gives the object of which what a pointer points to is a base. */
export function childrenOf(
  value: Result,
  expression: string | undefined,
  options: RowOptions,
  whole = (target: Result) => target,
): Node[] {
  const { type } = value;
  const base = expression && grouped(expression);
  if (type.is('struct', 'union'))
    return basesAndMembers(value.isPointee ? whole(value) : value, base && `${base}.`);
  if (type.is('array'))
    return elements(
      { ...value, type: type.target },
      expression,
      options.count ?? type.count ?? 1,
      options,
      type,
    );
  const target = pointee(value);
  if (!target) return [];
  if (type.reference) return childrenOf(whole(target), expression, options, whole);
  if (options.count) return elements(target, expression, options.count, options);
  if (target.type.is('struct', 'union')) return basesAndMembers(whole(target), base && `${base}->`);
  return [{ label: '*', expression: base && `*${base}`, value: target }];
}
