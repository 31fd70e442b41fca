// Commands that start and end a program.

import { LdbError, systemCause } from '../../base/errors.ts';
import { heldProgram } from '../../wire/nub/sessions.ts';
import type { Redirections } from '../../wire/nub/tracer.ts';
import { parseLocation } from '../breakpoints/location.ts';
import { connect, connectToStub } from '../lifecycle/connecting.ts';
import { attach, openCore, start as startProgram } from '../lifecycle/starting.ts';
import type { Session } from '../session.ts';
import { type Command, integerArgument, plainWords, required, splitWords } from './command.ts';

/** Takes the program's arguments, and its redirections, from a command's text. */
export function setArguments({ settings }: Session, text: string): void {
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
  if (list.length > 0 || Object.keys(redirections).length === 0) settings.arguments = list;
  settings.redirections = redirections;
}

async function start(session: Session, text: string): Promise<void> {
  if (text) setArguments(session, text);
  await startProgram(session);
}

async function connectTo(session: Session, text: string): Promise<void> {
  const words = text.startsWith('|') ? [text] : plainWords(text);
  if (await connect(session, words.join(':'))) await session.control.continue();
}

async function release(session: Session, how: 'kill' | 'detach' | 'wait'): Promise<void> {
  const { pid, origin, address, wire } = session.live();
  await session.lifecycle.release(how);
  const wayBack = address ? `connect ${address}` : 'ldb resume';
  if (origin === 'core') session.say('closed the core file');
  else if (how === 'wait')
    session.say(`process ${pid} waits${wire.keeper ? `; ${wayBack} takes it up` : ''}`);
  else if (how === 'detach') session.say(`detached from process ${pid}`);
  else session.emit({ type: 'exit', signal: 'SIGKILL' }, [`=> process ${pid} killed <=`]);
}

const PARTINGS = new Map<string, 'detach' | 'wait' | 'kill'>([
  ['continue', 'detach'],
  ['wait', 'wait'],
  ['exit', 'kill'],
]);

export const processCommands: Command[] = [
  {
    names: ['target', 'file'],
    usage: 'PROGRAM',
    summary: 'Choose the program to debug.',
    async run({ session, text }) {
      const stub = /^(?:extended-)?remote\s+(.+)/.exec(text)?.[1];
      if (stub) return connectToStub(session, stub);
      const [first = '', second, ...rest] = plainWords(text);
      await session.lifecycle.load(required(first, 'target PROGRAM'));
      if (second === 'connect') await connectTo(session, rest.join(':'));
    },
  },
  {
    names: ['connect'],
    usage: 'ADDRESS|HOST PORT',
    summary: "Connect to a nub: at a socket's path, HOST:PORT, ws://…, wss://… or |COMMAND.",
    run: ({ session, text }) => connectTo(session, required(text, 'connect ADDRESS')),
  },
  {
    names: ['remote'],
    usage: 'ADDRESS',
    summary: "Connect to a GDB stub at HOST:PORT, a socket's path or |COMMAND; also target remote.",
    run: ({ session, text }) => connectToStub(session, required(text, 'remote HOST:PORT')),
  },
  {
    names: ['monitor'],
    usage: 'TEXT',
    summary: 'Give a GDB stub a command of its own.',
    async run({ session, text }) {
      const { monitor } = session.live().wire;
      if (!monitor) throw new LdbError('only a GDB stub takes monitor commands');
      const said = await monitor(text);
      // It may have reset the board.
      session.live().forgetRegisters();
      session.live().memory.forget();
      session.say(said.trimEnd());
    },
  },
  {
    names: ['resume'],
    usage: '[ID]',
    summary: 'Take up a program that has lost its debugger, by default the newest.',
    async run({ session, text }) {
      if (await connect(session, (await heldProgram(text)).socket))
        await session.control.continue();
    },
  },
  {
    names: ['run'],
    usage: '[ARG…] [< FILE] [> FILE]',
    summary: 'Start the program afresh, with these arguments or else the last ones.',
    async run({ session, text }) {
      await start(session, text);
      await session.control.continue();
    },
  },
  {
    names: ['start'],
    usage: '[ARG…]',
    summary: 'Run to the beginning of main.',
    async run({ session, text }) {
      await start(session, text);
      const added = await session.breakpoints.addAt(await parseLocation(session, 'main'), {
        isTemporary: true,
      });
      session.say(added.describe());
      await session.control.continue();
    },
  },
  {
    names: ['starti'],
    usage: '[ARG…]',
    summary: 'Start the program, and stop before its first instruction.',
    async run({ session, text }) {
      await start(session, text);
      const k = await session.control.standstill();
      k.throw({ reason: 'step', text: 'start' });
      await session.control.conclude(k);
    },
  },
  {
    names: ['attach'],
    usage: 'PID',
    summary: 'Take hold of a running process.',
    run: ({ session, text }) => attach(session, integerArgument(text, 'the process id', 1)),
  },
  {
    names: ['core', 'core-file'],
    usage: 'FILE',
    summary: 'Read a core file.',
    run: ({ session, text }) => openCore(session, required(plainWords(text)[0] ?? '', 'core FILE')),
  },
  {
    names: ['detach'],
    summary: 'Let the program run on without ldb, unwinding any suspended calls.',
    whileRunning: true,
    run: ({ session }) => release(session, 'detach'),
  },
  {
    names: ['kill', 'k'],
    summary: 'End the program.',
    whileRunning: true,
    run: ({ session }) => release(session, 'kill'),
  },
  {
    names: ['disc', 'disconnect'],
    usage: '[continue|wait|exit]',
    summary: 'Disconnect from the program, which continues, waits for another debugger, or exits.',
    whileRunning: true,
    run({ session, text }) {
      const how = PARTINGS.get(text || (session.live().wire.keeper ? 'wait' : 'continue'));
      if (!how) throw new LdbError('usage: disc [continue|wait|exit]');
      return release(session, how);
    },
  },
  {
    names: ['cd'],
    usage: 'FOLDER',
    summary: "Change ldb's working directory, in which the program starts too.",
    run({ session, text }) {
      const [folder = ''] = plainWords(required(text, 'cd FOLDER'));
      try {
        process.chdir(folder);
      } catch (error) {
        throw new LdbError(`cannot enter ${folder}: ${systemCause(error)}`);
      }
      session.settings.environment.set('PWD', process.cwd());
      session.say(process.cwd());
    },
  },
  {
    names: ['pwd'],
    summary: "Show ldb's working directory.",
    run: ({ session }) => session.say(process.cwd()),
  },
  {
    names: ['q', 'quit', 'exit'],
    summary: 'Leave ldb, ending a program that it started and detaching from any other.',
    whileRunning: true,
    run({ session: { dispatcher } }) {
      dispatcher.hasQuit = true;
      dispatcher.quit.resolve();
    },
  },
];
