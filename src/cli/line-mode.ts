// Line mode: commands from standard input, one to a line.

import { clearLine, createInterface, cursorTo } from 'node:readline';
import { PassThrough } from 'node:stream';
import { breathe } from '../base/pending.ts';
import { harmless } from '../base/text.ts';
import type { Session } from '../engine/index.ts';
import type { Printer } from './printer.ts';
import { KeyRouter, readKeys } from './program-input.ts';

const promptOf = (session: Session): string => `${harmless(session.status.prompt)} `;

/** Reads commands from a pipe or a file. Each is echoed after its prompt, to make a transcript. */
export async function readPiped(
  session: Session,
  printer: Printer,
  echoes: boolean,
): Promise<void> {
  const { status } = session;
  const lines = createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY });
  const reader = lines[Symbol.asyncIterator]();
  while (!status.hasQuit) {
    await breathe();
    printer.endLine();
    if (echoes) process.stdout.write(promptOf(session));
    const next = await reader.next();
    if (echoes) process.stdout.write(next.done ? '\n' : `${harmless(next.value)}\n`);
    if (next.done) break;
    await session.execute(next.value.replace(/^\ufeff/, ''));
  }
  lines.close();
  process.stdin.destroy();
}

/** Reads commands from a terminal, with line editing. `started` is done once the start-up commands
 * are. Keys that are for the running program never reach the line editor. */
export async function readTyped(
  session: Session,
  printer: Printer,
  started: Promise<void>,
): Promise<void> {
  const { stdin, stdout } = process;
  const { status } = session;
  const completer = (
    line: string,
    done: (error: null, result: [string[], string]) => void,
  ): void => {
    void session.complete(line).then(({ words, start }) => done(null, [words, line.slice(start)]));
  };
  // The editor reads a stream of our own, but must reach the real terminal's mode for Ctrl-Z.
  const input = Object.assign(new PassThrough(), {
    setRawMode: (isRaw: boolean) => stdin.setRawMode(isRaw),
  });
  const router = new KeyRouter(session, (keys) => input.emit('data', keys));
  const stopReading = readKeys(router.take);
  const editor = createInterface({ input, output: stdout, completer, historySize: 1000 });
  let unfinishedCommands = 0;
  let isPrompting = false;
  let hasEnded = false;

  const promptAfter = async (command: Promise<unknown>): Promise<void> => {
    unfinishedCommands++;
    router.commandBegan();
    isPrompting = false;
    editor.setPrompt('');
    await command;
    await breathe();
    unfinishedCommands--;
    if (unfinishedCommands > 0 || status.hasQuit || hasEnded) return;
    printer.endLine();
    editor.setPrompt(promptOf(session));
    editor.prompt();
    isPrompting = true;
    router.commandsEnded();
  };
  printer.beforeOutput = () => router.programWrote();
  printer.beforeWrite = () => {
    if (isPrompting && clearLine(stdout, 0)) cursorTo(stdout, 0);
  };
  printer.afterWrite = () => {
    if (!isPrompting) return;
    printer.endLine();
    editor.prompt(true);
  };

  editor.on('line', (line) => {
    const command = line.trim() ? line : session.repeated;
    void promptAfter(session.execute(command));
  });
  editor.on('SIGCONT', () => editor.resume());
  editor.on('SIGINT', () => {
    const wasInBlock = status.openBlocks > 0;
    if (isPrompting) editor.write('', { ctrl: true, name: 'u' });
    session.interrupt();
    if (wasInBlock) void promptAfter(Promise.resolve());
  });
  editor.on('close', () => {
    hasEnded = true;
    isPrompting = false;
    if (!status.hasQuit) stdout.write('\n');
    session.abandonBlock();
    void session.execute('q');
  });
  void promptAfter(started);
  await session.quit;
  editor.close();
  stopReading();
}
