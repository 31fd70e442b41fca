// Joining the program's terminal to one of the editor's.
//
// The program keeps the terminal that its nub gave it, so that it survives the editor. The editor's
// terminal runs `ldb dap --terminal SOCKET`, which passes keys one way and output the other.

import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createConnection, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import { LdbError, systemCause } from '../../base/errors.ts';
import { privateFolder } from '../../base/paths.ts';
import type { Session } from '../../engine/index.ts';
import type { Editor } from './editor.ts';

/** How long the editor has to start the relay, and its terminal to take the last output. */
const PATIENCE_MS = 30_000;
/** How much output may wait for a terminal that is not taking it. */
const BACKLOG_LIMIT = 1 << 26;

export type TerminalKind = 'integrated' | 'external';

export class Terminal {
  private relay: Socket | undefined;

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
  ) {
    session.readTerminal((bytes) => this.write(bytes));
  }

  get isOpen(): boolean {
    return !!this.relay;
  }

  /** If the editor fails to give one, the user is told, and output goes to the debug console. */
  async open(kind: TerminalKind, title: string, cancelled: AbortSignal): Promise<void> {
    if (this.relay) return;
    const server = createServer();
    const close = (): void => void server.close();
    process.once('exit', close);
    try {
      const path = join(privateFolder(), `${process.pid}.relay`);
      rmSync(path, { force: true });
      await once(server.listen(path), 'listening');
      const ldb = [process.execPath, ...process.execArgv, process.argv[1] ?? ''];
      const args = [...ldb, 'dap', '--terminal', path];
      const asked = this.editor.runInTerminal({ kind, title, cwd: process.cwd(), args });
      const failure = async (): Promise<never> => {
        const { success, message } = await asked;
        if (success) await pause(PATIENCE_MS, undefined, { ref: false });
        throw new LdbError(success ? 'nothing came of it' : String(message ?? 'it refused'));
      };
      const arrival = once(server, 'connection', { signal: cancelled });
      const [relay] = await Promise.race([arrival, failure()]);
      await this.serve(relay);
    } catch (error) {
      if (cancelled.aborted) throw error;
      this.editor.say(`the editor gave no terminal (${systemCause(error)}); output is shown here`);
    } finally {
      process.off('exit', close);
      close();
    }
  }

  /** Resolves once the relay has given its size, which is the first thing that it sends. */
  private serve(relay: Socket): Promise<void> {
    const { session } = this;
    this.relay = relay;
    return new Promise((resolve) => {
      relay.on('close', () => {
        if (this.relay === relay) this.relay = undefined;
        resolve();
      });
      const lines = createInterface({ input: relay });
      lines.on('error', () => {}); // the socket closes next
      lines.on('line', (line) => {
        const [word, first = '', second] = line.split(' ');
        if (word === 'keys') session.typeToProgram(Buffer.from(first, 'hex'));
        if (word === 'size') session.resizeTerminal(Number(first) || 24, Number(second) || 80);
        resolve();
      });
    });
  }

  private write(bytes: Uint8Array): void {
    const { relay } = this;
    if (!relay) return;
    relay.write(bytes);
    if (relay.writableLength <= BACKLOG_LIMIT) return;
    this.relay = undefined;
    relay.end();
    this.editor.say(
      "the terminal cannot keep up with the program's output; the rest is shown here",
    );
  }

  /** Waits until the output has been handed over, unless the terminal has stopped taking it. */
  async flush(): Promise<void> {
    const { relay } = this;
    if (!relay?.writableLength) return;
    const sent = new Promise((resolve) => relay.write('', resolve));
    await Promise.race([sent, pause(PATIENCE_MS)]);
  }
}

/** The other end, which runs in the editor's terminal until the session is over. */
export async function relayTerminal(path: string): Promise<void> {
  const { stdin, stdout } = process;
  const adapter = createConnection(path);
  await once(adapter, 'connect').catch((error: unknown) => {
    throw new LdbError(`cannot reach ldb dap at ${path}: ${systemCause(error)}`);
  });
  const sendSize = (): void => void adapter.write(`size ${stdout.rows} ${stdout.columns}\n`);
  if (stdin.isTTY) stdin.setRawMode(true);
  sendSize();
  stdout.on('resize', sendSize);
  stdin.on('data', (keys: Buffer) => adapter.write(`keys ${keys.toString('hex')}\n`));
  stdin.on('error', () => adapter.end());
  adapter.pipe(stdout);
  await new Promise((resolve) => adapter.on('error', () => {}).on('close', resolve));
  if (stdin.isTTY) stdin.setRawMode(false);
  stdin.destroy();
}
