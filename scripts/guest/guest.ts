// A real kernel under QEMU, with no network, in which commands can be run. init.c is the other end.

import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:net';
import { constants } from 'node:os';
import { basename, join } from 'node:path';
import { Duplex } from 'node:stream';
import { packageFile } from '../../src/base/paths.ts';
import { deferred } from '../../src/base/pending.ts';
import { buildStandAlone } from '../../src/wire/nub/build.ts';
import { initramfs } from './initramfs.ts';
import { filesOf, type Kernel } from './kernels.ts';

const BOOTED = '<booted>';
const HEADER = 4;
const PAYLOAD_LIMIT = 4096;
const CHANNELS = 256;
const NUB = '/ldb-nub';

const OPTIONS = [
  ...'-m 512 -smp 2 -nodefaults -nic none -display none -no-reboot'.split(' '),
  ...['-chardev', 'stdio,id=host,signal=off', '-device', 'virtserialport,chardev=host'],
  ...['-append', 'quiet panic=-1 cryptomgr.notests'],
];

type Send = (kind: string, payload?: Uint8Array) => void;

/** A command in the guest. What is written to it is its input, and what is read its output. */
export class GuestProcess extends Duplex {
  readonly pid = deferred<number>();
  /** An exit code, or a signal's name. */
  readonly status = deferred<number | string>();
  hasExited = false;
  hasOutputEnded = false;

  constructor(private readonly send: Send) {
    super();
  }

  override _read(): void {}

  override _write(chunk: Buffer, _: unknown, done: () => void): void {
    for (let at = 0; at < chunk.length; at += PAYLOAD_LIMIT)
      this.send('D', chunk.subarray(at, at + PAYLOAD_LIMIT));
    done();
  }

  override _final(done: () => void): void {
    this.send('E');
    done();
  }

  kill(signal: number): void {
    this.send('K', Uint8Array.of(signal));
  }

  hear(kind: string, payload: Buffer): void {
    if (kind === 'S') this.pid.resolve(payload.readInt32LE());
    else if (kind === 'D') this.push(payload);
    else if (kind === 'E') {
      this.hasOutputEnded = true;
      this.push(null);
    } else {
      const [signal = 0, code = 0] = payload;
      const named = Object.entries(constants.signals).find(([, each]) => each === (signal & 0x7f));
      this.hasExited = true;
      this.status.resolve(named?.[0] ?? code);
    }
  }
}

/** By their paths in a guest. */
function librariesOf({ triple, dynamicLinker }: Kernel): [string, string][] {
  const find = (path: string): string =>
    execFileSync(`${triple}-gcc`, [`-print-file-name=${basename(path)}`], { encoding: 'utf8' });
  return [dynamicLinker, '/lib/libc.so.6', '/lib/libgcc_s.so.1'].map((path) => [
    path,
    find(path).trim(),
  ]);
}

export class Guest {
  private readonly processes = new Map<number, GuestProcess>();
  private readonly servers: Server[] = [];
  private readonly booted = deferred<void>();
  private readonly copied = new Set<string>();
  private received = Buffer.alloc(0);
  private hasBooted = false;
  private lastChannel = 0;

  private constructor(
    private readonly qemu: ChildProcess,
    private readonly folder: string,
  ) {
    qemu.stdout?.on('data', (chunk: Buffer) => this.receive(chunk));
    qemu.stdin?.on('error', () => {}); // it has ended, which its processes are told below
    qemu.on('close', () => {
      this.booted.reject(new Error(`the guest did not boot: ${this.received}`));
      for (const process of this.processes.values()) process.push(null);
    });
  }

  /** Its own files go in `folder`. */
  static async boot(kernel: Kernel, folder: string): Promise<Guest> {
    const compiler = `${kernel.triple}-gcc`;
    const [init, archive] = [join(folder, 'init'), join(folder, 'initramfs')];
    execFileSync(compiler, ['-O2', '-static', '-o', init, packageFile('scripts/guest/init.c')]);
    const { image, modules } = filesOf(kernel);
    const files = new Map([
      ['/init', init],
      [NUB, await buildStandAlone(compiler)],
      ...librariesOf(kernel),
      ...modules.map((path, i): [string, string] => [`/modules/${i}`, path]),
    ]);
    writeFileSync(archive, initramfs(files));
    const [emulator = '', ...board] = kernel.emulator.split(' ');
    const qemu = spawn(emulator, [...board, ...OPTIONS, '-kernel', image, '-initrd', archive], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    process.once('exit', () => qemu.kill('SIGKILL'));
    const guest = new Guest(qemu, folder);
    await guest.booted.promise;
    return guest;
  }

  private receive(chunk: Buffer): void {
    this.received = Buffer.concat([this.received, chunk]);
    if (!this.hasBooted) {
      const at = this.received.indexOf(BOOTED);
      if (at < 0) return;
      this.received = this.received.subarray(at + BOOTED.length);
      this.hasBooted = true;
      this.booted.resolve();
    }
    while (this.received.length >= HEADER) {
      const end = HEADER + this.received.readUInt16LE(2);
      if (this.received.length < end) return;
      const channel = this.received.readUInt8(1);
      const process = this.processes.get(channel);
      process?.hear(this.received.toString('latin1', 0, 1), this.received.subarray(HEADER, end));
      if (process?.hasExited && process.hasOutputEnded) this.processes.delete(channel);
      this.received = this.received.subarray(end);
    }
  }

  run(command: string[]): GuestProcess {
    do this.lastChannel = (this.lastChannel + 1) % CHANNELS;
    while (this.processes.has(this.lastChannel));
    const channel = this.lastChannel;
    const send: Send = (kind, payload = new Uint8Array()) => {
      if (this.processes.get(channel) !== process) return;
      const header = [kind.charCodeAt(0), channel, payload.length & 0xff, payload.length >> 8];
      this.qemu.stdin?.write(Buffer.concat([Uint8Array.from(header), payload]));
    };
    const process = new GuestProcess(send);
    this.processes.set(channel, process);
    send('R', Buffer.from(command.map((word) => `${word}\0`).join('')));
    return process;
  }

  /** Gives the guest a program, at the path that it has here. */
  async copy(program: string): Promise<void> {
    if (this.copied.has(program)) return;
    const receiver = this.run(['/init', program]).end(readFileSync(program));
    if ((await receiver.status.promise) !== 0) throw new Error(`the guest cannot take ${program}`);
    this.copied.add(program);
  }

  /** Gives an address for `connect`, at which the stand-alone tracer runs once with `args`. */
  async nub(...args: string[]): Promise<string> {
    const address = join(this.folder, `nub-${this.servers.length}`);
    const server = createServer((socket) => {
      const nub = this.run([NUB, ...args]);
      socket.on('error', () => nub.end()); // the debugger has gone
      socket.pipe(nub).pipe(socket);
      server.close();
    });
    this.servers.push(server);
    await once(server.listen(address), 'listening');
    return address;
  }

  async halt(): Promise<void> {
    for (const server of this.servers) server.close();
    if (this.qemu.kill('SIGKILL')) await once(this.qemu, 'close');
  }
}
