// A type written out in full, with the offset and size of each member.

import { languageNamed } from '../../languages/index.ts';
import { classOf, type Method } from '../../symbols/table/class.ts';
import { simpleName } from '../../symbols/table/qualified-names.ts';
import { type CType, checkDepth, declare, type Field } from '../../symbols/table/type.ts';

const INDENT = '    ';
const margin = (text = ''): string => (text ? `/* ${text.padEnd(16)} */ ` : ' '.repeat(23));

function gap(bits: number, what: string, indent: string): string[] {
  if (bits <= 0) return [];
  const amount = bits % 8 ? `${bits}-bit` : `${bits / 8}-byte`;
  return [`${margin()}${indent}/* ${amount} ${what} */`];
}

function fieldLine(field: Field, start: number, depth: number): string {
  const { bitSize, bitOffset, type } = field;
  const offset = `${type.reason && !type.size ? '?' : start + field.offset}${bitSize === undefined ? '' : `:${bitOffset}`}`;
  const size =
    bitSize === undefined ? String(type.size ?? (type.is('array') ? 0 : '?')) : `:${bitSize}`;
  const base = (inner: CType): string => inner.name ?? body(inner, start + field.offset, depth + 1);
  const text =
    declare(type, field.name ?? '', base) + (bitSize === undefined ? '' : ` : ${bitSize}`);
  const place = margin(`${offset.padStart(7)} | ${size.padStart(6)}`);
  return `${place}${INDENT.repeat(depth + 1)}${text};`;
}

const hasVirtualBase = (type: CType): boolean =>
  type
    .fields()
    .some((each) => each.virtualSlot !== undefined || (each.isBase && hasVirtualBase(each.type)));

/** For what takes room in a class and is not declared as a member. */
function implicitLine(
  { type, offset, isBase, virtualSlot }: Field,
  start: number,
  indent: string,
): string {
  const place = virtualSlot === undefined ? String(start + offset) : 'varies';
  const what = isBase ? `base ${type}` : 'pointer to the virtual table';
  return `${margin(`${place.padStart(7)} | ${String(type.size ?? '?').padStart(6)}`)}${indent}/* ${what} */`;
}

function methodText(owner: CType, { name, type, isVirtual, isDeleted }: Method): string {
  const hasResult =
    !/^~|^operator [^nd]/.test(name) && simpleName(name) !== simpleName(owner.name ?? '');
  const text = declare(type, name);
  const storage = isVirtual ? 'virtual ' : type.isMethod ? '' : 'static ';
  return (
    storage + (hasResult ? text : text.slice(text.indexOf(name))) + (isDeleted ? ' = delete' : '')
  );
}

/** With its keyword, and the bases of a class. */
function heading(type: CType): string {
  const { isClass, bases } = classOf(type);
  const tag = type.tag ?? type.kind;
  if (type.is('enum')) return type.isScoped ? tag.replace(/^enum/, 'enum class') : tag;
  const baseText = ({ access, virtualSlot, type: base }: Field): string =>
    [access ?? (isClass ? 'private' : 'public'), virtualSlot !== undefined && 'virtual', base]
      .filter(Boolean)
      .join(' ');
  const list = bases.length > 0 ? ` : ${bases.map(baseText).join(', ')}` : '';
  return (isClass ? tag.replace(/^struct/, 'class') : tag) + list;
}

function body(declared: CType, start: number, depth: number): string {
  checkDepth(depth * 10);
  const type = declared.complete;
  const name = heading(type);
  if (type.kind === 'enum') {
    const items = type.enumerators.map(({ name: each, value }, i, all) =>
      value === (all[i - 1]?.value ?? -1n) + 1n ? each : `${each} = ${value}`,
    );
    return `${name} {${items.join(', ')}}`;
  }
  if (!type.is('struct', 'union')) return name;
  if (!type.isDefined) return `${name} { <incomplete type> }`;
  const indent = INDENT.repeat(depth + 1);
  const lines = [`${name} {`];
  let used = 0;
  const { isClass, statics, methods } = classOf(type);
  const implied = isClass ? 'private' : 'public';
  let current = implied;
  const section = (access = implied): string[] => {
    const isNew = access !== current;
    current = access;
    return isNew ? [`${margin()}${indent.slice(2)}${access}:`] : [];
  };
  for (const field of type.fields()) {
    if (field.isBase || field.isVtablePointer) {
      lines.push(implicitLine(field, start, indent));
      used = Math.max(
        used,
        field.virtualSlot === undefined ? (field.offset + (field.type.size ?? 0)) * 8 : 0,
      );
      continue;
    }
    lines.push(...section(field.access));
    const first = field.offset * 8 + field.bitOffset;
    lines.push(...gap(first - used, 'hole', indent), fieldLine(field, start, depth));
    used = Math.max(used, first + (field.bitSize ?? (field.type.size ?? 0) * 8));
  }
  // What follows the members may be a virtual base.
  if (!hasVirtualBase(type)) lines.push(...gap((type.size ?? 0) * 8 - used, 'padding', indent));
  for (const each of statics)
    lines.push(
      ...section(each.access),
      `${margin()}${indent}static ${declare(each.type, each.name)};`,
    );
  for (const each of methods().filter(({ isArtificial }) => !isArtificial))
    lines.push(...section(each.access), `${margin()}${indent}${methodText(type, each)};`);
  return [...lines, `${margin()}${INDENT.repeat(depth)}}`].join('\n');
}

export function typeText(type: CType): string {
  const own = languageNamed(type.language).definition?.(type);
  if (own) return own;
  let size: number | undefined;
  const base = (inner: CType): string => {
    size = inner.size;
    return body(inner, 0, 0);
  };
  const text = declare(type, '', base, 0, true);
  return text.includes('\n')
    ? `${margin(' offset |   size')}${text} /* total size ${size ?? 'not known'} */`
    : text;
}
