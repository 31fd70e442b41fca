// `skip` and `info skip`.

import { LdbError } from '../../base/errors.ts';
import type { Skip, SkipPattern } from '../settings/skips.ts';
import { type Command, type CommandNeeds, firstWord, plainWords } from './command.ts';
import { listedItems } from './lists.ts';

const USAGE =
  '[FUNCTION|file [FILE]|-fi FILE|-gfi GLOB|-fu NAME|-rfu REGEXP|delete|disable|enable]';

/** Each may be cut short to no fewer letters than this. */
const OPTIONS: [keyof SkipPattern, number][] = [
  ['file', 2],
  ['gfile', 3],
  ['function', 2],
  ['rfunction', 3],
];

const NOUNS: Record<string, string> = {
  file: 'file',
  gfile: 'files like',
  function: 'function',
  rfunction: 'functions that match',
};

function describe({ id, enabled, pattern }: Skip): string {
  const parts = Object.entries(pattern).map(([key, text]) => `${NOUNS[key]} ${text}`);
  return `${enabled ? '' : '(*undone*) '}skip [${id}] ${parts.join(', ')}`;
}

/** The backslashes of a regular expression are kept, so the words are not split as a shell's. */
function patternOfOptions(text: string): SkipPattern {
  const words = text.match(/"[^"]*"|'[^']*'|\S+/g) ?? [];
  const pattern: SkipPattern = {};
  for (let i = 0; i < words.length; i += 2) {
    const [word = '', value] = words.slice(i);
    const [key] =
      OPTIONS.find(([name, least]) => word.length > least && `-${name}`.startsWith(word)) ?? [];
    if (!key)
      throw new LdbError(`${word} is not an option of skip: -file, -gfile, -function, -rfunction`);
    if (value === undefined) throw new LdbError(`${word} needs a name after it`);
    const isSameKind = (other: string): boolean => other.endsWith('file') === key.endsWith('file');
    if (Object.keys(pattern).some(isSameKind))
      throw new LdbError('skip takes one file and one function at most');
    pattern[key] = value.replace(/^(["'])(.*)\1$/, '$2');
  }
  return pattern;
}

/** `kind` is `file` or `function`. With no name, it is the focus's. */
async function namedPattern(parts: CommandNeeds, kind: string, text: string): Promise<SkipPattern> {
  const [given, extra] = plainWords(text);
  if (extra !== undefined)
    throw new LdbError(`skip takes one ${kind}, but was also given ${extra}`);
  const frame = given ? undefined : await parts.debuggee.focusFrame();
  const name = given ?? (kind === 'file' ? frame?.place?.file : frame?.name);
  if (!name) throw new LdbError(`the focus's ${kind} is not known; name one`);
  return { [kind]: name };
}

const listed = (parts: CommandNeeds, text: string): Promise<Skip[]> =>
  listedItems(parts, text, {
    noun: 'skip',
    lister: 'info skip',
    items: parts.settings.skips.all,
    numberOf: ({ id }) => id,
  });

async function skip(parts: CommandNeeds, text: string): Promise<void> {
  const { settings, reporter } = parts;
  const { skips } = settings;
  const [word, rest] = firstWord(text);
  if (word === 'delete') {
    const gone = await listed(parts, rest);
    skips.all = skips.all.filter((each) => !gone.includes(each));
    return reporter.sayAll(gone.map((each) => `(*deleted*) ${describe(each)}`));
  }
  if (word === 'enable' || word === 'disable') {
    const changed = await listed(parts, rest);
    for (const each of changed) each.enabled = word === 'enable';
    return reporter.sayAll(changed.map(describe));
  }
  const [kind, name] = word === 'file' || word === 'function' ? [word, rest] : ['function', text];
  const pattern = text.startsWith('-')
    ? patternOfOptions(text)
    : await namedPattern(parts, kind, name);
  reporter.say(describe(skips.add(pattern)));
}

export const skipCommand: Command = {
  names: ['skip'],
  usage: USAGE,
  summary: 'Have step pass over some functions, by default that of the focus.',
  whileRunning: true,
  run: ({ parts, text }) => skip(parts, text),
};

export const skipTopic: Command = {
  names: ['skip'],
  usage: '[N…]',
  summary: 'What step passes over.',
  async run({ parts, text }) {
    const lines = (await listed(parts, text)).map(describe);
    parts.reporter.sayAll(lines.length > 0 ? lines : ['nothing is skipped']);
  },
};
