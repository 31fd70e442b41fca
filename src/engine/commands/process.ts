// Commands that start and end a program.

import { LdbError, systemCause } from '../../base/errors.ts';
import { heldProgram } from '../../wire/nub/sessions.ts';
import type { Redirections } from '../../wire/nub/tracer.ts';
import { parseLocation } from '../breakpoints/location.ts';
import { connect, connectToStub } from '../lifecycle/connecting.ts';
import { resumeSession } from '../lifecycle/opening.ts';
import { attach, openCore } from '../lifecycle/starting.ts';
import type { CommandNeeds } from './command.ts';
import {
  type Command,
  firstWord,
  integerArgument,
  plainWords,
  required,
  splitWords,
} from './command.ts';
import { listedInferiors } from './inferiors.ts';
import { stubCommands } from './stub.ts';

/** Takes the program's arguments, and its redirections, from a command's text. */
export function setArguments({ debuggee }: CommandNeeds, text: string): void {
  const words = splitWords(text);
  const list: string[] = [];
  const redirections: Redirections = {};
  for (let word = words.shift(); word; word = words.shift()) {
    if (!word.isRedirection) list.push(word.text);
    else if (word.text === '2>&1') redirections.errors = 'output';
    else {
      const target = words.shift();
      if (!target || target.isRedirection) throw new LdbError(`${word.text} needs a file after it`);
      const file = { path: target.text, append: word.text.endsWith('>>') };
      if (word.text.endsWith('<')) redirections.input = file.path;
      else redirections[word.text.startsWith('2') ? 'errors' : 'output'] = file;
      if (word.text === '&>') redirections.errors = 'output';
    }
  }
  // A redirection alone leaves the arguments as they were.
  if (list.length > 0 || Object.keys(redirections).length === 0) debuggee.arguments = list;
  debuggee.redirections = redirections;
}

/** From a child or a rank, it is the whole tree or job that starts again. Gives its first. */
async function start(given: CommandNeeds, text: string): Promise<CommandNeeds> {
  const first = given.group.numbered(given.family.firstOf(given).debuggee.number);
  if (text) setArguments(first, text);
  await given.family.start(first);
  return first;
}

function onePath(text: string, usage: string): string {
  const [path = '', extra] = plainWords(text);
  if (extra !== undefined) throw new LdbError(`usage: ${usage}, in quotes if it has spaces`);
  return required(path, usage);
}

async function connectTo(parts: CommandNeeds, text: string): Promise<void> {
  const words = text.startsWith('|') ? [text] : plainWords(text);
  const wasRunning = await connect(parts, words.join(':'));
  if (wasRunning) await parts.control.continue();
}

async function release(parts: CommandNeeds, how: 'kill' | 'detach' | 'wait'): Promise<void> {
  const { debuggee, lifecycle, reporter } = parts;
  const { pid, origin, address, wire } = debuggee.live();
  const { label, tag } = debuggee;
  const who = `${label ? 'pid' : 'process'} ${pid}`;
  if (how !== 'kill' && wire.traits.isCaptive)
    throw new LdbError('a simulated program cannot go on without ldb; kill ends it');
  await lifecycle.release(how);
  const resumeCommand = address ? `connect ${address}` : 'ldb resume';
  if (origin === 'core') reporter.say(`${label}closed the core file`);
  else if (how === 'wait')
    reporter.say(`${label}${who} waits${wire.nub ? `; ${resumeCommand} takes it up` : ''}`);
  else if (how === 'detach') reporter.say(`${label}detached from ${who}`);
  else reporter.emit({ type: 'exit', signal: 'SIGKILL', ...tag }, [`=> ${label}${who} killed <=`]);
}

const WHICH = 'all|process N…';

/** `text` is empty for the current process. Of those that it lists, any without one are passed. */
async function releaseSome(
  parts: CommandNeeds,
  how: 'kill' | 'detach',
  text: string,
): Promise<void> {
  if (!text) return release(parts, how);
  const [word, list] = text === 'all' ? ['process', text] : firstWord(text);
  const isKeyword = ['processes', 'inferiors'].some((each) => each.startsWith(word));
  if (!isKeyword || !list) throw new LdbError(`usage: ${how} [${WHICH}]`);
  const listed = await listedInferiors(parts, list);
  const live = listed.filter(({ debuggee }) => debuggee.process);
  if (live.length === 0) throw new LdbError(`there is no live process to ${how} among those`);
  await Promise.all(live.map((each) => release(each, how)));
}

const DISCONNECT_MODES = new Map<string, 'detach' | 'wait' | 'kill'>([
  ['continue', 'detach'],
  ['wait', 'wait'],
  ['exit', 'kill'],
]);

export const processCommands: Command[] = [
  {
    names: ['target', 'file'],
    usage: 'PROGRAM',
    summary: 'Choose the program to debug.',
    async run({ parts, text }) {
      const stub = /^(?:extended-)?remote\s+(.+)/.exec(text)?.[1];
      if (stub) return connectToStub(parts, stub);
      const [first = '', second, ...rest] = plainWords(text);
      if (first === 'core' && second)
        return openCore(parts, onePath(firstWord(text)[1], 'target core FILE'));
      if (second !== undefined && second !== 'connect')
        throw new LdbError('target takes one program; its arguments go after run');
      await parts.lifecycle.load(required(first, 'target PROGRAM'));
      if (second) await connectTo(parts, rest.join(':'));
    },
  },
  {
    names: ['connect'],
    usage: 'ADDRESS|HOST PORT',
    summary: "Connect to a nub: at a socket's path, HOST:PORT, ws://…, wss://… or |COMMAND.",
    run: ({ parts, text }) => connectTo(parts, required(text, 'connect ADDRESS')),
  },
  {
    names: ['remote'],
    usage: 'ADDRESS',
    summary: "Connect to a GDB stub at HOST:PORT, a socket's path or |COMMAND; also target remote.",
    run: ({ parts, text }) => connectToStub(parts, required(text, 'remote HOST:PORT')),
  },
  ...stubCommands,
  {
    names: ['resume'],
    usage: '[ID]',
    summary: 'Take up a program that has lost its debugger, by default the newest.',
    async run({ parts, text }) {
      const wasRunning = await resumeSession(parts, await heldProgram(text));
      if (wasRunning) await parts.control.continue();
    },
  },
  {
    names: ['run'],
    usage: '[ARG…] [< FILE] [> FILE]',
    summary: 'Start the program afresh, with these arguments or else the last ones.',
    async run({ parts, text }) {
      const { control, family, debuggee } = await start(parts, text);
      // A launcher may have failed before any rank began, which has been reported.
      if (debuggee.process || family.activeJob) await control.continue();
    },
  },
  {
    names: ['start'],
    usage: '[ARG…]',
    summary: 'Run to the beginning of main.',
    async run({ parts, text }) {
      const first = await start(parts, text);
      const { breakpoints, reporter, control } = first;
      const process = first.debuggee.job.launcher ? undefined : first.debuggee.tag.process;
      const main = await parseLocation(first, 'main');
      reporter.say((await breakpoints.addAt(main, { isTemporary: true, process })).describe());
      await (process ? control.runToMain() : control.continue());
    },
  },
  {
    names: ['starti'],
    usage: '[ARG…]',
    summary: 'Start the program, and stop before its first instruction.',
    async run({ parts, text }) {
      const { control } = await start(parts, text);
      const k = await control.standstill();
      k.throw({ reason: 'step', text: 'start' });
      await control.conclude(k);
    },
  },
  {
    names: ['attach'],
    usage: 'PID',
    summary: 'Take hold of a running process.',
    run: ({ parts, text }) => attach(parts, integerArgument(text, 'the process id', 1)),
  },
  {
    names: ['core', 'core-file'],
    usage: 'FILE',
    summary: 'Read a core file.',
    run: ({ parts, text }) => openCore(parts, onePath(text, 'core FILE')),
  },
  {
    names: ['detach'],
    usage: `[${WHICH}]`,
    summary: 'Let the program run on without ldb, unwinding any suspended calls.',
    whileRunning: true,
    run: ({ parts, text }) => releaseSome(parts, 'detach', text),
  },
  {
    names: ['kill', 'k'],
    usage: `[${WHICH}]`,
    summary: 'End the program: the current process, or these.',
    whileRunning: true,
    run: ({ parts, text }) => releaseSome(parts, 'kill', text),
  },
  {
    names: ['disc', 'disconnect'],
    usage: '[continue|wait|exit]',
    summary: 'Disconnect from the program, which continues, waits for another debugger, or exits.',
    whileRunning: true,
    run({ parts, text }) {
      // Only a nub can hold a program for the next debugger.
      const mode = text || (parts.debuggee.live().wire.nub ? 'wait' : 'continue');
      const how = DISCONNECT_MODES.get(mode);
      if (!how) throw new LdbError('usage: disc [continue|wait|exit]');
      return release(parts, how);
    },
  },
  {
    names: ['cd'],
    usage: 'FOLDER',
    summary: "Change ldb's working directory, in which the program starts too.",
    run({ parts: { settings, reporter }, text }) {
      const folder = onePath(text, 'cd FOLDER');
      try {
        process.chdir(folder);
      } catch (error) {
        throw new LdbError(`cannot enter ${folder}: ${systemCause(error)}`);
      }
      settings.environment.set('PWD', process.cwd());
      reporter.say(process.cwd());
    },
  },
  {
    names: ['pwd'],
    summary: "Show ldb's working directory.",
    run: ({ parts: { reporter } }) => reporter.say(process.cwd()),
  },
  {
    names: ['q', 'quit', 'exit'],
    usage: '[STATUS]',
    summary: 'Leave ldb, ending a program that it started and detaching from any other.',
    whileRunning: true,
    async run({ parts: { queue, values }, text }) {
      if (text) queue.exitStatus = Number(BigInt.asUintN(8, await values.integer(text)));
      queue.hasQuit = true;
      queue.quit.resolve();
    },
  },
];
