// Commands at the level of the machine: registers, memory and instructions.

import { registerNamed } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { inData } from '../../memory/location.ts';
import { quoteString } from '../../memory/strings.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import { disassemble, type Instruction } from '../machine/disassembly.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { registerRow } from '../views/registers.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, plainWords } from './command.ts';

const COUNT_LIMIT = 1 << 20;
const DEFAULT_INSTRUCTION_COUNT = 10;
const UNIT_SIZES: Record<string, number> = { b: 1, h: 2, w: 4, g: 8 };

export async function showRegisters(
  { debuggee, reporter }: CommandNeeds,
  text: string,
): Promise<void> {
  const frame = await debuggee.focusFrame();
  const { machine } = debuggee.linker;
  const chosen = plainWords(text || 'general').flatMap((word) => {
    if (word === 'all') return machine.registers.filter(({ role }) => role !== 'extension');
    if (word === 'general') return machine.registers.filter(isGeneral);
    const register = registerNamed(machine, word.replace(/^[$%]/, ''));
    const group = register ? [register] : machine.registers.filter(({ role }) => role === word);
    if (group.length === 0)
      throw new LdbError(`there is no register ${word}; registers all lists them`);
    return group;
  });
  const rows = await settle(() => chosen.map((register) => registerRow(frame, register)));
  reporter.sayAll(
    columns(rows.map(({ name, value, meaning }) => [name, value ?? '<not saved>', meaning])),
  );
}

async function instructionLines(
  { debuggee, values }: CommandNeeds,
  start: bigint,
  count: number,
  end?: bigint,
): Promise<[string[], Instruction[]]> {
  const { linker } = debuggee;
  const scope = await settle(() => values.scope());
  const instructions = await disassemble(linker, scope.memory, start, count, end);
  const rows = instructions.map(({ address, text }) => {
    const label = linker.siteAt(address).label();
    const mark = address === scope.view.frame?.machine.pc ? '*' : ' ';
    return [`${mark} ${hex(address)}`, label === hex(address) ? '' : `${label}:`, text];
  });
  return [columns(rows), instructions];
}

/** Where `assembly` is to begin. `isWhole` is set if a function was named. */
async function startOf(
  parts: CommandNeeds,
  text: string,
): Promise<{ address: bigint; isWhole: boolean }> {
  const { debuggee } = parts;
  if (!text) return { address: (await debuggee.focusFrame()).machine.pc, isWhole: false };
  const location = await parseLocation(parts, /^(0x|\$)/.test(text) ? `*${text}` : text);
  const [spot] = findSpots(debuggee.linker, location);
  if (!spot) throw new LdbError(whyNotFound(parts, location));
  const isFunction = location.kind === 'function' && !spot.inside;
  const start = isFunction ? debuggee.linker.siteAt(spot.address).functionStart : undefined;
  return { address: start || spot.address, isWhole: !!start };
}

async function assembly(parts: CommandNeeds, text: string, wholeByDefault: boolean): Promise<void> {
  const { debuggee, reporter } = parts;
  const [, where = text, given] = /^(.*\S)\s+(\d+)$/.exec(text) ?? [];
  const { address, isWhole } = await startOf(parts, where);
  const site = debuggee.linker.siteAt(address);
  const symbol = !given && (isWhole || wholeByDefault) ? site.symbol() : undefined;
  const start = symbol?.size ? site.module?.loaded(symbol.address) : undefined;
  const count = start === undefined ? Number(given ?? DEFAULT_INSTRUCTION_COUNT) : COUNT_LIMIT;
  const end = start === undefined ? undefined : start + BigInt(symbol?.size ?? 0);
  const [lines] = await instructionLines(
    parts,
    start ?? address,
    Math.min(count, COUNT_LIMIT),
    end,
  );
  reporter.sayAll(lines);
}

/** The state of `x`, which is kept so that the next `x` can go on from it with the same format. */
interface Examination {
  address: bigint;
  count: number;
  format: string;
  size: number;
}

const examinations = new WeakMap<Debuggee, Examination>();

async function examinationFor(
  { debuggee, values }: CommandNeeds,
  letters: string,
  expression: string,
): Promise<Examination> {
  const last = examinations.get(debuggee);
  if (!/^\d*[xzotducafsibhwg]*$/.test(letters))
    throw new LdbError(
      `/${letters} is not a count, a format (x d u o t c a f s i) and a size (b h w g)`,
    );
  const format = /[xzotducafsi]/.exec(letters)?.[0] ?? last?.format ?? 'x';
  const { wordSize } = debuggee.linker.machine;
  const sizeOfFormat = { c: 1, s: 1, a: wordSize, f: 8 }[format];
  const sizeByDefault = sizeOfFormat ?? (last?.format === format ? last.size : 4);
  const sizeLetter = /[bhwg]/.exec(letters)?.[0] ?? '';
  const size = UNIT_SIZES[sizeLetter] ?? sizeByDefault;
  const countByDefault = letters || expression ? 1 : (last?.count ?? 1);
  const count = Number.parseInt(letters, 10) || countByDefault;
  if (count > COUNT_LIMIT) throw new LdbError(`x shows at most ${COUNT_LIMIT} items`);
  const address = expression
    ? BigInt.asUintN(wordSize * 8, await values.integer(expression))
    : last?.address;
  if (address === undefined) throw new LdbError('usage: x/NFU ADDRESS');
  return { address, count, format, size };
}

/** One item at the examination's address, which moves past it. */
async function nextItem({ values, debuggee }: CommandNeeds, state: Examination): Promise<string> {
  const { linker } = debuggee;
  const { address, format, size } = state;
  const { memory } = await settle(() => values.scope());
  const location = inData(address);
  await settle(() => location.fetch(memory, size));
  if (format === 's') {
    const limit = Number(values.ps.find('$StringLimit'));
    const length = await settle(() => {
      let units = 0;
      // The string ends at a zero, or where readable memory does.
      const unitAt = (index: number) =>
        attempt(() => memory.fetchUnsigned('d', address + BigInt(index * size), size));
      while (units < limit && unitAt(units)) units++;
      return units;
    });
    state.address += BigInt((length < limit ? length + 1 : length) * size);
    return settle(() => quoteString({ memory, location, size }, limit));
  }
  state.address += BigInt(size);
  const floatName = size === 4 ? 'float' : 'double';
  const real = format === 'f' && size >= 4 ? linker.types.named(floatName) : undefined;
  const type = real ?? linker.types.integerOfSize(size, true) ?? linker.types.int;
  // Hexadecimal is padded with zeros to the unit's width, which is what /z does.
  const options = { format: format === 'x' ? 'z' : format };
  const printed = await values.print({ memory, location, type }, options);
  return printed.layOut();
}

async function examine(parts: CommandNeeds, letters: string, expression: string): Promise<void> {
  const { debuggee, reporter, queue } = parts;
  const state = await examinationFor(parts, letters, expression);
  examinations.set(debuggee, state);
  if (state.format === 'i') {
    const [lines, instructions] = await instructionLines(parts, state.address, state.count);
    state.address += BigInt(instructions.reduce((total, { size }) => total + size, 0));
    return reporter.sayAll(lines);
  }
  const perLine = state.format === 's' ? 1 : Math.min(8, 16 / state.size);
  const rows: string[][] = [];
  try {
    for (let i = 0; i < state.count; i++) {
      const name = i % perLine ? undefined : debuggee.linker.addressName(state.address);
      const head = `${hex(state.address)}${name ? ` <${name}>` : ''}:`;
      const item = await nextItem(parts, state);
      if (i % perLine === 0) rows.push([head]);
      rows.at(-1)?.push(item);
      if (i % 4096 === 4095) await breathe();
      queue.checkCancelled();
    }
  } finally {
    reporter.sayAll(columns(rows));
  }
}

export const machineCommands: Command[] = [
  {
    names: ['x'],
    usage: '[/NFU] ADDRESS',
    summary: 'Examine memory: N items in format F (x d u o t c a f s i) of unit U (b h w g).',
    repeats: true,
    run: ({ parts, text, format }) => examine(parts, format, text),
  },
  {
    names: ['registers', 'regs'],
    usage: '[NAME…|float|vector|all]',
    summary: "Show the focus's registers.",
    run: ({ parts, text }) => showRegisters(parts, text),
  },
  {
    names: ['assembly'],
    usage: '[LOCATION [COUNT]]',
    summary: 'Show instructions from the focus or a location, or all of a function.',
    run: ({ parts, text }) => assembly(parts, text, false),
  },
  {
    names: ['disassemble', 'disas'],
    usage: '[LOCATION]',
    summary: 'Show all of the function around the focus or a location.',
    run: ({ parts, text }) => assembly(parts, text, true),
  },
];
