// Commands that list, choose, add and remove processes. GDB calls them inferiors.

import { basename } from 'node:path';
import { LdbError } from '../../base/errors.ts';
import { columns } from '../../base/text.ts';
import { checkRemovable, removeInferior } from '../lifecycle/inferiors.ts';
import { type ProcessRow, processRows } from '../views/processes.ts';
import {
  type Command,
  type CommandNeeds,
  firstWord,
  integerArgument,
  plainWords,
  required,
} from './command.ts';
import { listedItems, type Numbered, numberArgument } from './lists.ts';
import { applyToProcesses } from './process-apply.ts';

/** So that a slip of the finger does not use up the memory. */
const COPIES_LIMIT = 1000;

export const inferiorsOf = ({ group }: CommandNeeds): Numbered<CommandNeeds> => ({
  noun: 'process',
  lister: 'processes',
  items: group.all,
  numberOf: ({ debuggee }) => debuggee.number,
});

/** Those that a text lists. It is all of them if it is empty, or `all`. */
export const listedInferiors = (parts: CommandNeeds, text: string): Promise<CommandNeeds[]> =>
  listedItems(parts, text === 'all' ? '' : text, inferiorsOf(parts));

function rowsOf(parts: CommandNeeds, shown: CommandNeeds[]): ProcessRow[] {
  const numbers = new Set(shown.map(({ debuggee }) => debuggee.number));
  return processRows(parts).filter(({ id }) => numbers.has(id));
}

function linesOf(rows: ProcessRow[]): string[] {
  const hasRanks = rows.some(({ rank }) => rank !== undefined);
  const cells = rows.map(({ id, current, rank, program, pid, state, event, isUntold }) => [
    `${current ? '*' : ' '} ${id}`,
    ...(hasRanks ? [rank === undefined ? '' : `rank ${rank}`] : []),
    program ? basename(program) : '(no program)',
    pid ? `pid ${pid}` : '',
    state === 'exited' && event ? event : state,
    state === 'exited' ? '' : `${event ?? ''}${isUntold ? ' (not yet reported)' : ''}`,
  ]);
  return columns(cells).map((line) => line.trimEnd());
}

async function list(parts: CommandNeeds, text: string): Promise<void> {
  const rows = rowsOf(parts, await listedInferiors(parts, text));
  const processes = rows.map(({ event: _event, isUntold: _isUntold, ...record }) => record);
  parts.reporter.emit({ type: 'processes', processes }, linesOf(rows));
}

async function choose(parts: CommandNeeds, text: string): Promise<void> {
  const { group, reporter } = parts;
  const chosen = text
    ? group.numbered(await numberArgument(parts, text, "a process's number", 1))
    : parts;
  const { debuggee, control } = chosen;
  // If it has stopped answering, that is found out here, and not by a command that would hang.
  if (debuggee.process && !debuggee.isSlow)
    await group.each(async () => debuggee.process?.wire.threads(), [chosen]);
  group.choose(chosen);
  reporter.sayAll(linesOf(rowsOf(parts, [chosen])));
  if (debuggee.process && !debuggee.isSlow) await control.showFocus();
}

async function add(
  { group, reporter }: CommandNeeds,
  program: string | undefined,
  args: string[] = [],
): Promise<CommandNeeds> {
  const added = group.add();
  const { debuggee, lifecycle } = added;
  debuggee.arguments = args;
  try {
    if (program !== undefined) await lifecycle.load(program);
  } catch (error) {
    await removeInferior(added);
    throw error;
  }
  reporter.say(`added ${debuggee.title}${debuggee.program ? `, for ${debuggee.name}` : ''}`);
  reporter.changed('state');
  return added;
}

/** Takes GDB's options off a command's words. Gives their values, and the words that are left. */
function gdbOptions(
  text: string,
  usage: string,
): { copies: number; exec?: string; rest: string[] } {
  const words = plainWords(text);
  const found: { copies: number; exec?: string } = { copies: 1 };
  while (words[0]?.startsWith('-')) {
    const option = words.shift() ?? '';
    // No connection is ever shared with a new one.
    if (option === '-no-connection') continue;
    const value = required(usage.includes(`[${option} `) ? (words.shift() ?? '') : '', usage);
    if (option === '-exec') found.exec = value;
    else found.copies = integerArgument(value, 'the number of copies', 1);
  }
  if (found.copies > COPIES_LIMIT) throw new LdbError(`at most ${COPIES_LIMIT} copies are made`);
  return { ...found, rest: words };
}

async function remove(parts: CommandNeeds, text: string): Promise<void> {
  const gone = await listedInferiors(parts, required(text, 'process remove N…'));
  if (gone.length === parts.group.all.length) throw new LdbError('one process must be left');
  for (const inferior of gone) checkRemovable(inferior);
  for (const inferior of gone) {
    await removeInferior(inferior);
    parts.reporter.say(`removed ${inferior.debuggee.title}`);
  }
}

const ADD_USAGE = '[-copies N] [-exec PROGRAM]';
const CLONE_USAGE = '[-copies N] [N]';

export const processesCommand: Command = {
  names: ['processes'],
  usage: '[N…]',
  summary: 'List the processes. A star marks the one that commands are for.',
  whileRunning: true,
  run: ({ parts, text }) => list(parts, text),
};

export const inferiorCommands: Command[] = [
  processesCommand,
  {
    names: ['process', 'proc', 'inferior'],
    usage: '[N|add [PROGRAM [ARG…]]|remove N…|apply all|N… [-q] [-c|-s] COMMAND]',
    summary: 'Choose a process; add an empty one; remove some that have ended; or command several.',
    async run({ parts, text }) {
      const [word, rest] = firstWord(text);
      if (word === 'apply') return applyToProcesses(parts, rest, inferiorsOf(parts));
      if (word === 'remove') return remove(parts, rest);
      if (word !== 'add') return choose(parts, text);
      const [program, ...args] = plainWords(rest);
      parts.group.choose(await add(parts, program, args));
    },
  },
  {
    names: ['add-inferior'],
    usage: ADD_USAGE,
    summary: 'As process add, but the current process stays so.',
    async run({ parts, text }) {
      const usage = `add-inferior ${ADD_USAGE}`;
      const { copies, exec, rest } = gdbOptions(text, usage);
      if (rest.length > 0) throw new LdbError(`usage: ${usage}`);
      for (let i = 0; i < copies; i++) await add(parts, exec);
    },
  },
  {
    names: ['clone-inferior'],
    usage: CLONE_USAGE,
    summary: 'Add a process with the program and arguments of another, by default the current.',
    async run({ parts, text }) {
      const { copies, rest } = gdbOptions(text, `clone-inferior ${CLONE_USAGE}`);
      const number = rest.length > 0 && integerArgument(rest.join(' '), "a process's number", 1);
      const { debuggee } = number ? parts.group.numbered(number) : parts;
      for (let i = 0; i < copies; i++) {
        const added = await add(parts, debuggee.program?.main.elf.path, debuggee.arguments);
        added.debuggee.name = debuggee.name;
        added.debuggee.redirections = debuggee.redirections;
      }
    },
  },
  {
    names: ['remove-inferiors'],
    usage: 'N…',
    summary: 'As process remove.',
    run: ({ parts, text }) => remove(parts, text),
  },
];
