// A type written out in full, with the offset and size of each member.

import { languageNamed } from '../../languages/index.ts';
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

function body(declared: CType, start: number, depth: number): string {
  checkDepth(depth * 10);
  const type = declared.complete;
  const name = type.name ?? type.kind;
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
  for (const field of type.fields()) {
    const first = field.offset * 8 + field.bitOffset;
    lines.push(...gap(first - used, 'hole', indent), fieldLine(field, start, depth));
    used = Math.max(used, first + (field.bitSize ?? (field.type.size ?? 0) * 8));
  }
  lines.push(...gap((type.size ?? 0) * 8 - used, 'padding', indent));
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
