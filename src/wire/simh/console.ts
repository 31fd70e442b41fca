// A SIMH process, driven by the commands of its own console.
//
// The commands go in as a script, since a running machine would take standard input for its
// keyboard. The machine is only ever run for a count of instructions. So if ldb dies, SIMH soon
// comes to the script's end, and dies in turn of writing its prompt to a closed pipe.

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import type { SimulatorConsole } from '../../arch/simulator.ts';
import { fromInteger, toUnsigned } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { type Deferred, deferred } from '../../base/pending.ts';

const SCRIPT = '/dev/fd/3';
/** SIMH opens its script by name, which it cannot do with one of Node's sockets; hence `cat`. */
const SHELL_COMMAND = `cat | stdbuf -oL "$0" ${SCRIPT} 3<&0 </dev/null 2>&1`;
/** A command that fails is echoed, and followed by the reason. */
const FAILURE = new RegExp(`^${SCRIPT}> (.*)\n(.*)`, 'm');

export const digits = (value: bigint | number): string => value.toString(16);

/** The values in the answer to `examine`, as far as its first failure. */
export const valuesIn = (answer: string): bigint[] =>
  [...answer.matchAll(/:\t([\dA-F]+)$/gm)].map(([, value]) => BigInt(`0x${value}`));

export class SimhConsole implements SimulatorConsole {
  /** Resolves when SIMH has gone, for whatever reason. */
  readonly closed: Promise<void>;
  private readonly child: ChildProcessWithoutNullStreams;
  /** Ends each answer. The program cannot know it, so nothing that it writes can pass for it. */
  private readonly marker = randomUUID();
  private readonly awaited: Deferred<string>[] = [];
  private received = '';
  private hasGone = false;

  constructor(
    path: string,
    private readonly littleEndian: boolean,
  ) {
    // In a session of its own, so that the signals of ldb's terminal do not reach it.
    this.child = spawn('/bin/sh', ['-c', SHELL_COMMAND, path], { detached: true });
    this.child.stdin.on('error', () => {}); // its end is told by `closed`
    this.child.stdout.setEncoding('latin1').on('data', (text: string) => this.receive(text));
    this.closed = new Promise<void>((resolve) => {
      this.child.on('close', () => resolve()).on('error', () => resolve());
    }).then(() => {
      this.hasGone = true;
      for (const answer of this.awaited.splice(0)) answer.reject(new LdbError('SIMH has ended'));
    });
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  private receive(text: string): void {
    const answers = (this.received + text).split(`${this.marker}\n`);
    this.received = answers.pop() ?? '';
    for (const answer of answers) this.awaited.shift()?.resolve(answer);
  }

  /** Gives all that is printed, by SIMH and by the machine, with a character for each byte. */
  ask(commands: string[]): Promise<string> {
    if (this.hasGone) return Promise.reject(new LdbError('SIMH has ended'));
    const answer = deferred<string>();
    this.awaited.push(answer);
    // Questions that are asked together go in one write, and so share a round trip.
    this.child.stdin.cork();
    queueMicrotask(() => this.child.stdin.uncork());
    this.child.stdin.write(`${commands.join('\n')}\necho ${this.marker}\n`);
    return answer.promise;
  }

  async runAll(commands: string[]): Promise<string> {
    const answer = await this.ask(commands);
    const [, command, reason] = FAILURE.exec(answer) ?? [];
    if (command) throw new LdbError(`SIMH refuses "${command}": ${reason}`);
    return answer;
  }

  run(...commands: string[]): Promise<string> {
    return this.runAll(commands);
  }

  async examine(list: string): Promise<bigint[]> {
    return valuesIn(await this.run(`examine ${list}`));
  }

  /** At virtual addresses. It is cut short where memory ends. */
  async read(address: bigint, length: number): Promise<Uint8Array> {
    if (length === 0 || address + BigInt(length) > 1n << 32n) return new Uint8Array();
    const skipped = Number(address & 3n);
    const range = `${digits(address - BigInt(skipped))}-${digits(address + BigInt(length - 1))}`;
    const words = valuesIn(await this.ask([`examine -v -l ${range}`]));
    const bytes = Buffer.concat(words.map((word) => fromInteger(word, 4, this.littleEndian)));
    return bytes.subarray(skipped, skipped + length);
  }

  async word(address: bigint): Promise<bigint | undefined> {
    const bytes = await this.read(address, 4);
    return bytes.length === 4 ? toUnsigned(bytes, this.littleEndian) : undefined;
  }

  async write(address: bigint, bytes: Uint8Array): Promise<void> {
    const commands: string[] = [];
    for (let at = 0; at < bytes.length; ) {
      const size = bytes.length - at >= 4 ? 4 : 1;
      const value = digits(toUnsigned(bytes, this.littleEndian, at, size));
      commands.push(
        `deposit -v ${size > 1 ? '-l' : '-b'} ${digits(address + BigInt(at))} ${value}`,
      );
      at += size;
    }
    await this.runAll(commands);
  }

  close(): Promise<void> {
    if (!this.hasGone) this.child.stdin.end('quit\n');
    return this.closed;
  }
}
