// Completing a command line: commands, options, functions, files, variables and members.

import { basename } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { namesInClass } from '../../expr/bases.ts';
import { compileType } from '../../expr/server.ts';
import { tails } from '../../symbols/table/qualified-names.ts';
import { functionNames, sourceFiles } from '../views/names.ts';
import type { CommandNeeds } from './command.ts';
import { INFO_TOPICS } from './info.ts';
import { OPTIONS } from './settings.ts';
import { COMMANDS, findCommand } from './table.ts';

export interface Completions {
  /** Where in the line the word that they would replace begins. */
  start: number;
  words: string[];
}

/** May throw Pending. */
function expressionWords({ values, debuggee }: CommandNeeds, before: string): Iterable<string> {
  const scope = values.scope();
  const base = /([\w$](?:[\w$.[\]]|->)*)(?:\.|->)$/.exec(before)?.[1];
  if (base) {
    const { type } = compileType(base, scope);
    return namesInClass(type.is('pointer', 'array') ? type.target : type);
  }
  const keyword = /\b(struct|union|enum)\s+$/.exec(before)?.[1];
  if (!keyword)
    return [
      ...scope.candidates('symbols'),
      ...(scope.language.namesInScope?.(scope) ?? []),
      ...debuggee.linker.machine.registers.map(({ name }) => `$${name}`),
    ];
  return [...scope.candidates('tags')].flatMap((tag) =>
    tag.startsWith(keyword) ? tag.slice(keyword.length + 1) : [],
  );
}

function wordsAfter(parts: CommandNeeds, before: string): Iterable<string> {
  const [name = '', ...others] = before.trim().split(/[\s/]+/);
  const firstNames = (items: { names: string[] }[]): string[] =>
    items.flatMap(({ names }) => names.slice(0, 1));
  if (!name) return [...COMMANDS.flatMap(({ names }) => names), ...parts.definitions.keys()];
  const { names, usage = '' } = findCommand(name, parts.definitions);
  if (names.includes('help')) return [...firstNames(COMMANDS), ...parts.definitions.keys()];
  if (names.includes('info') && others.length === 0) return firstNames(INFO_TOPICS);
  if (usage.includes('OPTION') && others.length === 0) return firstNames(OPTIONS);
  if (!usage.includes('LOCATION') || others.length > 0) return expressionWords(parts, before);
  return [
    ...functionNames(parts).flatMap(tails),
    ...sourceFiles(parts).map((file) => `${basename(file)}:`),
  ];
}

/** Such a word may hold dots and dashes, which in an expression would be operators. */
function isTypingPlaceOrOption(line: string): boolean {
  if (!/^\s*\S+\s+([\w$.~-]|::)*$/.test(line)) return false;
  const [name = ''] = line.trim().split(/\s/);
  const command = attempt(() => findCommand(name)); // an unknown command has no completions
  return /LOCATION|OPTION/.test(command?.usage ?? '');
}

export async function completions(parts: CommandNeeds, line: string): Promise<Completions> {
  const start = line.search(
    isTypingPlaceOrOption(line) ? /([\w$.~-]|::)*$/ : /((?<![\w.])(\w+::)+)?[\w$]*$/,
  );
  const typed = line.slice(start);
  try {
    const all = await settle(() => [...wordsAfter(parts, line.slice(0, start))]);
    return { start, words: [...new Set(all.filter((word) => word.startsWith(typed)))].sort() };
  } catch (error) {
    // A line that is half typed need not make sense yet.
    if (error instanceof LdbError) return { start, words: [] };
    throw error;
  }
}
