// Where the focus is in the source and in the code, and where the breakpoints are.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { tableSlots } from '../../symbols/elf/relocations.ts';
import { findSourceFile } from '../../symbols/places.ts';
import { demangle } from '../../symbols/table/demangle.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import { type Code, disassemble, type Instruction } from '../machine/disassembly.ts';
import type { SourceText } from '../settings/sources.ts';
import type { ViewNeeds } from './needs.ts';

/** A function of more bytes than this is shown only in part: `WINDOW` instructions from the start
 * of the current statement. */
const WHOLE_LIMIT = 6000n;
const WINDOW = 200;
/** A stub's jump is among this many of its instructions. */
const STUB_LENGTH = 2;

export interface FocusView {
  place: SourcePlace | undefined;
  /** Undefined if no program is stopped; `place` and `address` are then those of main. */
  pc: bigint | undefined;
  address: bigint | undefined;
  isInnermost: boolean;
  /** Of the frame's function. */
  name?: string | undefined;
}

export async function focusView({ debuggee }: ViewNeeds): Promise<FocusView> {
  const frame = await settle(() => debuggee.frame());
  if (frame) {
    const { pc } = frame.machine;
    return {
      place: await settle(() => frame.place),
      pc,
      address: pc,
      isInnermost: frame.index === 0,
      name: frame.name,
    };
  }
  const site = debuggee.mainSite();
  const main = debuggee.program?.main;
  const address = site?.address ?? main?.loaded(main.elf.entry);
  return { place: site?.row(), pc: undefined, address, isInnermost: false };
}

export function sourceText(
  { debuggee, sources }: ViewNeeds,
  file: string,
  address?: bigint,
): SourceText | undefined {
  const { linker } = debuggee;
  const module = address === undefined ? undefined : linker.moduleAt(address);
  return sources.read(file, module ?? linker.main);
}

/** The shortest tail of a file's path that names only it. */
export function shortestName({ debuggee: { linker } }: ViewNeeds, file: string): string {
  const parts = file.split('/');
  const tails = parts.map((_, i) => parts.slice(-1 - i).join('/'));
  // The search fails for a tail that is ambiguous.
  return tails.find((tail) => attempt(() => findSourceFile(linker, tail))?.path === file) ?? file;
}

export interface CodeLine extends Instruction {
  label: string;
  place: SourcePlace | undefined;
}

/** An address as an offset in its function, and not from a stopping point. A stub of the procedure
 * linkage table is named for the word that it jumps through. */
async function plainName(code: Code, address: bigint): Promise<string | undefined> {
  const { module, isInStub } = code.linker.siteAt(address);
  if (!module || !isInStub) return code.linker.addressName(address);
  const slots = tableSlots(module.elf);
  const names = (await disassemble(code, address, STUB_LENGTH)).map(
    ({ named }) => named && slots.get(module.linked(named)),
  );
  const name = names.find(Boolean);
  return name ? `${demangle(name)}@plt` : undefined;
}

/** The instructions of the function around an address. */
export async function codeAround(
  { debuggee, values }: ViewNeeds,
  address: bigint,
): Promise<CodeLine[]> {
  const { linker } = debuggee;
  const site = linker.siteAt(address);
  const symbol = site.symbol();
  const first = symbol && site.module?.loaded(symbol.address);
  const end = symbol?.size && first !== undefined ? first + BigInt(symbol.size) : undefined;
  const isWhole = first !== undefined && end !== undefined && end - first < WHOLE_LIMIT;
  const row = site.row();
  const statement = row && site.module?.loaded(row.address);
  const start = isWhole ? first : (statement ?? address);
  const { memory } = await settle(() => values.scope());
  const code = { linker, memory, syntax: debuggee.syntax };
  const instructions = await disassemble(code, start, isWhole ? Number(WHOLE_LIMIT) : WINDOW, end);
  const lines: CodeLine[] = [];
  for (const each of instructions) {
    const name = each.named && (await plainName(code, each.named));
    const text = name ? `${each.text.replace(/ <.*>$/, '')} <${name}>` : each.text;
    const label = linker.addressName(each.address) ?? '';
    lines.push({ ...each, text, label, place: linker.siteAt(each.address).row() });
  }
  return lines;
}

export interface Mark {
  id: number;
  address: bigint;
  place: SourcePlace | undefined;
  enabled: boolean;
  condition: string | undefined;
  isTrace: boolean;
  /** The line that was asked for, which may have no code and so lie before `place`. */
  asked: SourcePlace | undefined;
}

/** One for each spot of each breakpoint in the code. */
export function breakpointMarks({ breakpoints }: ViewNeeds): Mark[] {
  return breakpoints.own.flatMap((each) => {
    if (!(each instanceof CodeBreakpoint)) return [];
    const { id, enabled, condition } = each;
    return each.spots.map((spot) => {
      const place = attempt(() => each.placeOf(spot));
      const { location } = each;
      const asked =
        place && location.kind === 'line' ? { ...place, line: location.line } : undefined;
      return {
        id,
        address: spot.address,
        place,
        asked,
        enabled,
        condition,
        isTrace: !!each.trace,
      };
    });
  });
}

/** Undefined for each byte that cannot be read. */
export async function bytesFrom(
  { values }: ViewNeeds,
  start: bigint,
  count: number,
): Promise<(number | undefined)[]> {
  const { memory } = await settle(() => values.scope());
  const byteAt = (_: unknown, i: number) =>
    attempt(() => memory.fetch('d', start + BigInt(i), 1)[0]);
  return settle(() => Array.from({ length: count }, byteAt));
}
