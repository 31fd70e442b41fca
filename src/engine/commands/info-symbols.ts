// The topics of `info` that are about symbols.

import { basename } from 'node:path';
import { registerNamed } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { languageNamed } from '../../languages/index.ts';
import { demangle } from '../../symbols/table/demangle.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { declare } from '../../symbols/table/type.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import { findSpots, parseLocation, whyNotFound } from '../breakpoints/location.ts';
import { storageText } from '../values/storage.ts';
import { type Command, type CommandNeeds, required } from './command.ts';
import { FILTER_USAGE, parseFilter, passes, type SymbolFilter } from './symbol-filter.ts';
import { macroText } from './values.ts';

function declaration({ kind, name, type, isExtern }: Entry): string {
  if (kind === 'type') return `typedef ${declare(type.alias ?? type, name)}`;
  const { signature } = languageNamed(type.language);
  if (kind === 'procedure' && signature) return signature(name, type, type.parameters.map(String));
  return (isExtern || type.isMethod ? '' : 'static ') + declare(type, name);
}

function declarations(unit: Unit, kind: Entry['kind'], filter: SymbolFilter): string[] {
  const wanted = filter.name;
  const isWanted = (name: string): boolean => wanted.test(name);
  const symbols =
    kind === 'procedure'
      ? unit.functions(isWanted)
      : unit
          .names('symbols')
          .filter(isWanted)
          .flatMap((name) => unit.lookup(name) ?? []);
  const lines = symbols
    .filter((each) => each.kind === kind && !each.isDeclaration && passes(filter, each))
    .map((entry) => {
      const { place } = entry;
      const text = declaration(entry);
      return place ? `${basename(place.file)}:${place.line}: ${text};` : `${text};`;
    });
  const tags = kind === 'type' ? unit.names('tags').filter(isWanted) : [];
  return [...lines, ...tags.map((name) => `${name};`)];
}

/** Searches the program, and those of its libraries that have debug information in them. */
async function listSymbols(parts: CommandNeeds, kind: Entry['kind'], text: string): Promise<void> {
  const { debuggee, queue, reporter } = parts;
  const { linker } = debuggee;
  const filter = parseFilter(text);
  if (filter.hasType && kind === 'type') throw new LdbError('info types takes no -t');
  const lines = new Set<string>();
  for (const unit of linker.units(linker.ranks()[0])) {
    // A damaged unit must not hide the others.
    for (const line of attempt(() => declarations(unit, kind, filter)) ?? []) lines.add(line);
    await breathe();
    queue.checkCancelled();
  }
  const { main } = linker;
  // Without debug information, the ELF symbols are all that there is.
  const elfSymbols =
    main.table || kind === 'type' || filter.hasType || filter.needsDebugInfo
      ? []
      : main.allSymbols();
  for (const symbol of elfSymbols) {
    const name = demangle(symbol.name);
    const isWanted =
      (symbol.kind === 'function') === (kind === 'procedure') && filter.name.test(name);
    if (isWanted) lines.add(`${hex(main.loaded(symbol.address))} ${name}`);
  }
  const sorted = [...lines].sort(new Intl.Collator('en', { numeric: true }).compare);
  reporter.sayAll(sorted.length > 0 || filter.isQuiet ? sorted : ['nothing matches']);
}

/** May throw Pending. */
function addressOf({ debuggee: { linker }, values }: CommandNeeds, name: string): string {
  const register = registerNamed(linker.machine, name.replace(/^\$/, ''));
  const found = values.scope().find(name);
  const { kind, entry, isDeclaration } = found?.symbol ?? {};
  const isElsewhere = !found || isDeclaration || (kind === 'procedure' && entry === undefined);
  const linked = isElsewhere ? linker.linkerSymbol(found?.symbol.linkerName ?? name) : undefined;
  if (found && !linked) return storageText(linker, found);
  if (!linked && register) return 'a register';
  if (!linked) throw new LdbError(`nothing is named ${name} here`);
  const { symbol, module } = linked;
  if (symbol.kind === 'threadlocal')
    return `at offset ${hex(symbol.address)} in each thread's own storage, in ${module.name}`;
  const what = symbol.kind === 'indirect' ? 'an indirect function, whose resolver is ' : '';
  return `${what}at ${hex(module.loaded(symbol.address))}, in ${module.name}`;
}

async function showScope(parts: CommandNeeds, text: string): Promise<void> {
  const { linker } = parts.debuggee;
  const location = await parseLocation(parts, required(text, 'info scope LOCATION'));
  const [spot] = findSpots(linker, location);
  if (!spot) throw new LdbError(whyNotFound(parts, location));
  const site = linker.siteAt(spot.address);
  const layers = site.layers(spot.row?.view);
  const layer = layers.find(({ body }) => body === spot.inside) ?? layers[0];
  const unit = site.unit();
  if (!layer || !unit) throw new LdbError(`${text} has no debug information`);
  const lines = layer.scopes
    .flatMap((scope) => scope.symbols())
    .map((symbol) => {
      const name = symbol.kind === 'variable' ? declare(symbol.type, symbol.name) : symbol.name;
      return `${name} is ${storageText(linker, { symbol, unit })}`;
    });
  parts.reporter.sayAll(lines.length > 0 ? lines : [`${text} has no arguments or locals`]);
}

const symbolTopic = (name: string, kind: Entry['kind']): Command => ({
  names: [name],
  usage: kind === 'type' ? '[-q] [REGEXP]' : `[-n] ${FILTER_USAGE}`,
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
    names: ['address'],
    usage: 'NAME',
    summary: 'Where a variable or a function is kept.',
    async run({ parts, text }) {
      const name = required(text, 'info address NAME');
      parts.reporter.say(`${name} is ${await settle(() => addressOf(parts, name))}`);
    },
  },
  {
    names: ['scope'],
    usage: 'LOCATION',
    summary: 'The arguments and locals at a location, and where each is kept.',
    run: ({ parts, text }) => showScope(parts, text),
  },
  {
    names: ['symbol'],
    usage: 'ADDRESS',
    summary: 'The function or variable at an address.',
    async run({ parts: { values, debuggee, reporter }, text }) {
      const address = await values.integer(required(text, 'info symbol ADDRESS'));
      const name = debuggee.linker.addressName(address);
      if (!name) throw new LdbError(`no symbol is at ${hex(address)}`);
      const module = debuggee.linker.moduleAt(address);
      const section = module?.sectionAt(module.linked(address));
      reporter.say(`${name} in ${module?.name}${section ? `, section ${section.name}` : ''}`);
    },
  },
];
