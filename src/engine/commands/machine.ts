// Commands at the level of the machine: registers, memory and instructions.

import { registerNamed } from '../../arch/registers.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { inData } from '../../memory/location.ts';
import { isGeneral } from '../machine/registers.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { Examination, type Items, parseItems } from '../values/examine.ts';
import { registerRow } from '../views/registers.ts';
import { takeLetters } from './arguments.ts';
import { type Command, type CommandNeeds, type Invocation, plainWords } from './command.ts';
import { disassemblyCommands } from './disassemble.ts';
import { gcoreCommand } from './gcore.ts';
import { memoryCommands } from './memory.ts';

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
  const absent = frame.machine.callee ? '<not saved>' : '<unavailable>';
  reporter.sayAll(
    columns(rows.map(({ name, value, meaning }) => [name, value ?? absent, meaning])),
  );
}

/** Where an `x` with no address goes on from, and what one with no letters shows. */
const examined = new WeakMap<Debuggee, { next?: bigint; items?: Items }>();

export function setNextExamined(debuggee: Debuggee, next: bigint): void {
  examined.set(debuggee, { ...examined.get(debuggee), next });
}

async function examine(invocation: Invocation): Promise<void> {
  const { parts } = invocation;
  const { debuggee, reporter, values } = parts;
  const { letters, text } = takeLetters(invocation);
  const before = examined.get(debuggee);
  const items =
    (letters || text ? undefined : before?.items) ??
    parseItems(letters, debuggee.linker.machine.wordSize, before?.items);
  const address = text ? await values.integer(text) : before?.next;
  if (address === undefined) throw new LdbError('usage: x/NFU ADDRESS');
  const examination = new Examination(parts, items, address);
  try {
    await examination.run();
  } finally {
    examined.set(debuggee, { next: examination.next, items });
    reporter.sayAll(examination.lines);
  }
  const { last } = examination;
  if (!last) return;
  const { types } = debuggee.linker;
  const { type = types.named('char') } = last;
  values.setLastAddress(last.address, type);
  const location = inData(last.address);
  await settle(() => values.history.set('$__', { memory: values.scope().memory, location, type }));
}

export const machineCommands: Command[] = [
  {
    names: ['x'],
    usage: '[/NFU] ADDRESS',
    summary:
      'Examine memory: N items in format F (x d u o t c a f s i) of unit U (b h w g); -N, backwards.',
    repeats: true,
    run: examine,
  },
  {
    names: ['registers', 'regs'],
    usage: '[NAME…|float|vector|all]',
    summary: "Show the focus's registers.",
    run: ({ parts, text }) => showRegisters(parts, text),
  },
  ...disassemblyCommands,
  ...memoryCommands,
  gcoreCommand,
];
