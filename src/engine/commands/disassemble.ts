// `assembly` and `disassemble`: the instructions of a function or a range, with their source and
// their bytes if those are asked for.

import { basename } from 'node:path';
import { hex, hexDigits } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { splitList } from '../../expr/lexer.ts';
import { unreadable } from '../../memory/memory.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import { disassemble, type Instruction } from '../machine/disassembly.ts';
import { COUNT_LIMIT, instructionRow } from '../values/examine.ts';
import { addressRange, takeLetters } from './arguments.ts';
import type { Command, CommandNeeds, Invocation } from './command.ts';

const DEFAULT_COUNT = 10;
/** `FILE:LINE,COLUMN` or `LINE,COLUMN`, whose comma makes no range. */
const LINE_AND_COLUMN = /^(.*:\s*\d+|\d{1,4})\s*,\s*\d+(\s+\d+)?$/;
/** A name, a line or `*ADDRESS`. Anything else is an expression for an address. */
const LOCATION = /^(?!0x|\$)(\*.*|[+-]\d+|[\p{ID_Continue}$.]+|[^?]*:.*|\d+\s*,\s*\d+)$/u;

/** Up to `count` instructions, none of which starts at or after `end`. */
interface Extent {
  start: bigint;
  count: number;
  end?: bigint;
}

/** Where to begin. `isWhole` is set if a function was named. */
async function startOf(
  parts: CommandNeeds,
  text: string,
): Promise<{ address: bigint; isWhole: boolean }> {
  const { debuggee, values } = parts;
  if (!text) return { address: (await debuggee.focusFrame()).machine.pc, isWhole: false };
  const location = await parseLocation(parts, LOCATION.test(text) ? text : `*${text}`);
  const [spot] = findSpots(debuggee.linker, location);
  if (!spot) {
    const isVariable = (await settle(() => values.scope().find(text)))?.symbol.kind === 'variable';
    if (isVariable) return startOf(parts, `*${text}`);
    throw new LdbError(whyNotFound(parts, location));
  }
  const isFunction = location.kind === 'function' && !spot.inside;
  const start = isFunction ? debuggee.linker.siteAt(spot.address).functionStart : undefined;
  return { address: start || spot.address, isWhole: !!start };
}

async function extentOf(parts: CommandNeeds, text: string, prefersWhole: boolean): Promise<Extent> {
  const mayBeRange = text.includes(',') && !LINE_AND_COLUMN.test(text);
  const [first = '', second, ...more] = mayBeRange ? splitList(text) : [text];
  if (more.length > 0) throw new LdbError('a range is START,END or START,+LENGTH');
  if (second !== undefined)
    return { ...(await addressRange(parts, first, second)), count: COUNT_LIMIT };
  const [, where = text, given] = /^(.*[\w)\]'"])\s+(\d+)$/.exec(text) ?? [];
  const { address, isWhole } = await startOf(parts, where);
  const site = parts.debuggee.linker.siteAt(address);
  const symbol = !given && (isWhole || prefersWhole) ? site.symbol() : undefined;
  const start = symbol?.size ? site.module?.loaded(symbol.address) : undefined;
  if (start !== undefined)
    return { start, count: COUNT_LIMIT, end: start + BigInt(symbol?.size ?? 0) };
  return { start: address, count: Math.min(Number(given ?? DEFAULT_COUNT), COUNT_LIMIT) };
}

/** Instructions that come from one line of source, or from none. */
interface Group {
  file: string;
  line: number;
  source: string | undefined;
  texts: string[];
}

function groupByLine(parts: CommandNeeds, instructions: Instruction[], texts: string[]): Group[] {
  const groups: Group[] = [];
  for (const [i, { address }] of instructions.entries()) {
    const site = parts.debuggee.linker.siteAt(address);
    const { file = '', line = 0 } = site.layers()[0]?.place ?? site.row() ?? {};
    const last = groups.at(-1);
    if (last?.file !== file || last.line !== line) {
      const source = file ? parts.sources.read(file, site.module)?.lines[line - 1] : undefined;
      groups.push({ file, line, source, texts: [] });
    }
    groups.at(-1)?.texts.push(texts[i] ?? '');
  }
  return groups;
}

/** One group for each line, by file in the order of their first appearance, and then by line. */
function inSourceOrder(groups: Group[]): Group[] {
  const merged = new Map<string, Group>();
  for (const group of groups) {
    const key = `${group.line} ${group.file}`;
    cached(merged, key, () => ({ ...group, texts: [] })).texts.push(...group.texts);
  }
  const files = [...new Set(groups.map(({ file }) => file))];
  const rank = ({ file }: Group): number => files.indexOf(file);
  return [...merged.values()].sort((a, b) => rank(a) - rank(b) || a.line - b.line);
}

const withSource = (groups: Group[]): string[] =>
  groups.flatMap(({ file, line, source = '', texts }, i) => {
    if (!file) return i > 0 ? ['(no line)', ...texts] : texts;
    const heading = file === groups[i - 1]?.file ? [] : [`${basename(file)}:`];
    return [...heading, `${String(line).padStart(6)}  ${source}`.trimEnd(), ...texts];
  });

async function showInstructions(invocation: Invocation, prefersWhole: boolean): Promise<void> {
  const { parts } = invocation;
  const { debuggee, values, reporter } = parts;
  const { letters, text } = takeLetters(invocation);
  if (!/^[smrb]*$/.test(letters) || /s.*m|m.*s/.test(letters))
    throw new LdbError(`/${letters} is not /s or /m for the source, and /r for the bytes`);
  const { start, count, end } = await extentOf(parts, text, prefersWhole);
  const { linker, syntax } = debuggee;
  const { memory, view } = await settle(() => values.scope());
  const instructions = await disassemble({ linker, memory, syntax }, start, count, end);
  const rows = instructions.map((each) => {
    const row = instructionRow(linker, view.frame?.machine.pc, each);
    const bytes = hexDigits(each.bytes).replace(/..(?!$)/g, '$& ');
    return /[rb]/.test(letters) ? row.toSpliced(2, 0, bytes) : row;
  });
  const texts = columns(rows);
  const groups = /[sm]/.test(letters) ? groupByLine(parts, instructions, texts) : undefined;
  if (!groups) reporter.sayAll(texts);
  else reporter.sayAll(withSource(letters.includes('m') ? inSourceOrder(groups) : groups));
  const reached = instructions.reduce((address, { size }) => address + BigInt(size), start);
  if (end === undefined || reached >= end) return;
  if (instructions.length < count) throw unreadable(reached);
  throw new LdbError(`that is ${count} instructions; go on from ${hex(reached)}`);
}

export const disassemblyCommands: Command[] = [
  {
    names: ['assembly'],
    usage: '[/smr] [LOCATION [COUNT]]',
    summary: 'Show instructions from the focus or a location, or all of a function.',
    run: (invocation) => showInstructions(invocation, false),
  },
  {
    names: ['disassemble', 'disas'],
    usage: '[/smr] [LOCATION|START,END|START,+LENGTH]',
    summary: 'Show a whole function or a range: /s with source, /m in its order, /r with bytes.',
    run: (invocation) => showInstructions(invocation, true),
  },
];
