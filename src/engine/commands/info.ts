// The `info` command and its topics.

import { basename } from 'node:path';
import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { declare } from '../../symbols/table/type.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import type { Line } from '../records/reports.ts';
import { frameText, variablesOf } from '../values/describe.ts';
import { listBreakpoints } from './breakpoints.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, firstWord, required } from './command.ts';
import { showRegisters } from './machine.ts';
import { showSignals } from './resume.ts';
import { listThreads } from './stack.ts';
import { macroText } from './values.ts';

async function showVariables(parts: CommandNeeds, kind: 'arguments' | 'locals'): Promise<void> {
  const { debuggee, values, reporter } = parts;
  const frame = await debuggee.focusFrame();
  if (!frame.layer) throw new LdbError('this frame has no debug information');
  const lines: Line[] = [];
  for (const symbol of variablesOf(frame, kind))
    lines.push(await values.variable(frame.memory, symbol));
  reporter.sayAll(lines.length > 0 ? lines : [`no ${kind}`]);
}

function pattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch {
    throw new LdbError(`${text} is not a regular expression`);
  }
}

function declarations(unit: Unit, kind: Entry['kind'], wanted: RegExp): string[] {
  const symbols = unit
    .names('symbols')
    .filter((name) => wanted.test(name))
    .flatMap((name) => unit.lookup(name) ?? []);
  const lines = symbols
    .filter((each) => each.kind === kind && !each.isDeclaration)
    .map(({ name, type, place, isExtern }) => {
      const storage = isExtern ? '' : 'static ';
      const text =
        kind === 'type'
          ? `typedef ${declare(type.alias ?? type, name)}`
          : storage + declare(type, name);
      return place ? `${basename(place.file)}:${place.line}: ${text};` : `${text};`;
    });
  const tags = kind === 'type' ? unit.names('tags').filter((name) => wanted.test(name)) : [];
  return [...lines, ...tags.map((name) => `${name};`)];
}

/** Searches the program, and those of its libraries that have debug information in them. */
async function listSymbols(parts: CommandNeeds, kind: Entry['kind'], text: string): Promise<void> {
  const { debuggee, queue, reporter } = parts;
  const { linker } = debuggee;
  const wanted = pattern(text);
  const lines = new Set<string>();
  for (const unit of linker.units(linker.ranks()[0])) {
    // A damaged unit must not hide the others.
    for (const line of attempt(() => declarations(unit, kind, wanted)) ?? []) lines.add(line);
    await breathe();
    queue.checkCancelled();
  }
  const { main } = linker;
  // Without debug information, the ELF symbols are all that there is.
  const elfSymbols = main.table || kind === 'type' ? [] : main.allSymbols();
  for (const symbol of elfSymbols) {
    const isWanted =
      (symbol.kind === 'function') === (kind === 'procedure') && wanted.test(symbol.name);
    if (isWanted) lines.add(`${hex(main.loaded(symbol.address))} ${symbol.name}`);
  }
  const sorted = [...lines].sort(new Intl.Collator('en', { numeric: true }).compare);
  reporter.sayAll(sorted.length > 0 ? sorted : ['nothing matches']);
}

async function showFrame(parts: CommandNeeds): Promise<void> {
  const { debuggee, reporter, values } = parts;
  const frame = await debuggee.focusFrame();
  const { machine } = frame;
  const facts = await settle(() => {
    const caller = machine.stack.returnsTo(machine);
    const cfa = machine.link?.cfa;
    return [
      `pc ${hex(machine.pc)}`,
      cfa && `frame at ${hex(cfa)}`,
      caller && `returns to ${hex(caller.pc)}`,
      `found by ${frame.record.method}`,
    ];
  });
  reporter.say(await frameText(values, frame, true), facts.filter(Boolean).join(', '));
}

function listLibraries({ debuggee, reporter }: CommandNeeds): void {
  const rows = debuggee.linker.modules.map((module) => {
    const start = module.loaded(module.extent()[0]?.[0] ?? 0);
    return [hex(start), module.elf.path, module.table ? '' : '(no debug information)'];
  });
  reporter.sayAll(columns(rows));
}

const symbolTopic = (name: string, kind: Entry['kind']): Command => ({
  names: [name],
  usage: '[REGEXP]',
  summary: `The program's ${name}.`,
  run: ({ parts, text }) => listSymbols(parts, kind, text),
});

export const INFO_TOPICS: Command[] = [
  {
    names: ['locals'],
    summary: "The focus's local variables.",
    run: ({ parts }) => showVariables(parts, 'locals'),
  },
  {
    names: ['args'],
    summary: "The focus's arguments.",
    run: ({ parts }) => showVariables(parts, 'arguments'),
  },
  symbolTopic('functions', 'procedure'),
  symbolTopic('variables', 'variable'),
  symbolTopic('types', 'type'),
  {
    names: ['breakpoints', 'b', 'watchpoints'],
    summary: 'As b.',
    run: ({ parts }) => listBreakpoints(parts),
  },
  {
    names: ['registers', 'r'],
    usage: '[NAME…]',
    summary: 'As registers.',
    run: ({ parts, text }) => showRegisters(parts, text),
  },
  {
    names: ['all-registers'],
    summary: 'As registers all.',
    run: ({ parts }) => showRegisters(parts, 'all'),
  },
  { names: ['threads'], summary: 'As threads.', run: ({ parts }) => listThreads(parts) },
  {
    names: ['frame', 'f'],
    summary: 'Where the focus lies, and how it was found.',
    run: ({ parts }) => showFrame(parts),
  },
  {
    names: ['signals', 'handle'],
    summary: 'What ldb does about each signal.',
    run: ({ parts }) => showSignals(parts),
  },
  {
    names: ['sharedlibrary', 'libraries'],
    summary: 'What is loaded, and where.',
    run: ({ parts }) => listLibraries(parts),
  },
  {
    names: ['display'],
    summary: 'The displays.',
    run({ parts: { displays, reporter } }) {
      const lines = displays.all.map(({ id, expression }) => `${id}: ${expression}`);
      reporter.sayAll(lines.length > 0 ? lines : ['no displays']);
    },
  },
  {
    names: ['macro'],
    usage: 'NAME',
    summary: "A macro's definition at the focus.",
    async run({ parts: { values, reporter }, text }) {
      const found = await settle(() =>
        macroText(values.scope(), required(text, 'info macro NAME')),
      );
      if (!found) throw new LdbError(`${text} is not a macro here; macros need -g3`);
      reporter.say(found);
    },
  },
  {
    names: ['symbol'],
    usage: 'ADDRESS',
    summary: 'The function or variable at an address.',
    async run({ parts: { values, debuggee, reporter }, text }) {
      const address = await values.integer(required(text, 'info symbol ADDRESS'));
      const name = debuggee.linker.addressName(address);
      if (!name) throw new LdbError(`no symbol is at ${hex(address)}`);
      reporter.say(`${name} in ${debuggee.linker.moduleAt(address)?.name}`);
    },
  },
  {
    names: ['process', 'program'],
    summary: "The process's id.",
    run: ({ parts: { reporter, debuggee } }) =>
      reporter.say(`process ${debuggee.live().pid}, ${debuggee.linker.main.elf.path}`),
  },
];

export const infoCommand: Command = {
  names: ['info'],
  usage: 'TOPIC',
  summary: 'Show locals, args, functions, variables, types and more.',
  run({ parts, text }) {
    const [word, rest] = firstWord(text);
    const matching = INFO_TOPICS.filter(
      ({ names }) => word && names.some((name) => name.startsWith(word)),
    );
    const topic =
      matching.find(({ names }) => names.includes(word)) ??
      (matching.length === 1 ? matching[0] : undefined);
    if (!topic)
      throw new LdbError(
        `info takes one of: ${INFO_TOPICS.map(({ names }) => names[0]).join(', ')}`,
      );
    return topic.run({ parts, text: rest, format: '' });
  },
};
