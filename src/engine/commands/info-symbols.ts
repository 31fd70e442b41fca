// The topics of `info` that are about symbols.

import { basename } from 'node:path';
import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { declare } from '../../symbols/table/type.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import { type Command, type CommandNeeds, required } from './command.ts';
import { macroText } from './values.ts';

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

const symbolTopic = (name: string, kind: Entry['kind']): Command => ({
  names: [name],
  usage: '[REGEXP]',
  summary: `The program's ${name}.`,
  run: ({ parts, text }) => listSymbols(parts, kind, text),
});

export const symbolTopics: Command[] = [
  symbolTopic('functions', 'procedure'),
  symbolTopic('variables', 'variable'),
  symbolTopic('types', 'type'),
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
];
