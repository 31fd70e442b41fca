// The variables that can be named at a line, and their true values, from the unoptimised build.

import { cached } from '../../src/base/lazy.ts';
import { readVariable } from './locations.ts';
import type { Description, Entry } from './readelf.ts';
import type { Run } from './statements.ts';
import type { Trace } from './trace.ts';

const UNSET = 0xa5a5a5a5a5a5a5a5n;
const [MOST_PARTS, MOST_AT_A_LINE] = [3, 12];

/** An integer or a pointer that is a variable, or an element or member of one. */
export interface Part {
  expression: string;
  variable: Entry;
  offset: number;
  size: number;
  isPointer: boolean;
}

function bare(type: Entry | undefined): Entry | undefined {
  const isAlias = ['typedef', 'const_type', 'volatile_type'].includes(type?.tag ?? '');
  return isAlias ? bare(type?.reference('type')) : type;
}

const lengths = ({ children }: Entry): number[] =>
  children.map((each) => each.number('count') || each.number('upper_bound') + 1);

function sizeOf(named: Entry | undefined): number {
  const type = bare(named);
  if (type?.tag !== 'array_type') return type?.number('byte_size') || 8;
  return lengths(type).reduce((size, length) => size * length, sizeOf(type.reference('type')));
}

/** Of an array, only the first and the last element. */
function partsOf(variable: Entry, holder: Entry, expression: string, offset: number): Part[] {
  const type = bare(holder.reference('type'));
  if (type?.tag === 'structure_type') {
    const members = type.children.filter((each) => each.name && !each.text('bit_size'));
    return members.flatMap((member) => {
      const start = offset + member.number('data_member_location');
      return partsOf(variable, member, `${expression}.${member.name}`, start);
    });
  }
  if (type?.tag === 'array_type') {
    const subscripts = (pick: (length: number) => number): string =>
      lengths(type)
        .map((length) => `[${pick(length)}]`)
        .join('');
    const last = offset + sizeOf(type) - sizeOf(type.reference('type'));
    return [
      ...partsOf(variable, type, expression + subscripts((length) => length - 1), last),
      ...(last > offset ? partsOf(variable, type, expression + subscripts(() => 0), offset) : []),
    ];
  }
  const isPointer = type?.tag === 'pointer_type';
  return [{ expression, variable, offset, size: sizeOf(type), isPointer }];
}

/** Of those that have been declared before a line and are not hidden at it, an even sample. */
function partsAt(plain: Description, pc: number, line: number): Part[] {
  const visible = new Map<string, Entry>();
  let scope = plain.functions.find((each) => plain.covers(each, pc));
  for (; scope; scope = scope.children.find((each) => plain.covers(each, pc))) {
    for (const each of scope.children) if (each.name) visible.set(each.name, each);
  }
  const parts = [...visible.values()]
    .filter((variable) => variable.text('location') && variable.number('decl_line') < line)
    .flatMap((variable) => partsOf(variable, variable, variable.name, 0).slice(0, MOST_PARTS));
  const stride = Math.ceil(parts.length / MOST_AT_A_LINE);
  return parts.filter((_, i) => (i + line) % stride === 0);
}

/** A value in words that mean the same in every build. A pointer into the stack has none. */
export function portable(description: Description, part: Part, bits: bigint): string | undefined {
  if (!part.isPointer || bits === 0n) return String(bits);
  for (const [name, [start, size]] of description.spans) {
    const offset = Number(bits) - start;
    if (name.startsWith('g_') && offset >= 0 && offset < size) return `${name}+${offset}`;
  }
  return undefined;
}

export interface Truth {
  /** Those that have code, which is never run. */
  deadLines: Set<number>;
  /** By line. */
  parts: Map<number, Part[]>;
  /** By line, then pass, then part. A part that is unset, or points into the stack, has none. */
  values: Map<number, (string | undefined)[][]>;
}

export function truthOf(plain: Description, trace: Trace, { beginnings, passes }: Run): Truth {
  const lines = [...plain.rows.values()].flat().map(({ line }) => line);
  const deadLines = new Set(lines.filter((line) => !passes.has(line)));
  const truth: Truth = { deadLines, parts: new Map(), values: new Map() };
  const stateAt = trace.replay();
  for (const { index, pc, view, line, pass, isHead } of beginnings) {
    if (pass === undefined || isHead) continue;
    const state = stateAt(index);
    const read = (part: Part): string | undefined => {
      const procedure = part.variable.owner as Entry;
      const at = { description: plain, state, procedure, pc, view };
      const bits = readVariable(part.variable, at, part.offset, part.size);
      const isSet = typeof bits === 'bigint' && bits !== BigInt.asUintN(8 * part.size, UNSET);
      return isSet ? portable(plain, part, bits) : undefined;
    };
    const parts = cached(truth.parts, line, () => partsAt(plain, pc, line));
    cached(truth.values, line, () => []).push(parts.map(read));
  }
  return truth;
}
