// Fetching debug files from debuginfod servers, in the background, when DEBUGINFOD_URLS names any.

import { createWriteStream, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt, LdbError, systemCause } from '../../base/errors.ts';
import { downloadedDebugFile } from '../../symbols/elf/debug-files.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { Session } from '../session.ts';

/** A script waits for a download only while bytes keep coming at least this often. */
const STALL_MS = 2000;

interface Download {
  module: Module;
  received: number;
  total: number | undefined;
  lastHeard: number;
  controller: AbortController;
  done: Promise<void>;
}

const megabytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);

export class Downloads {
  private readonly active = new Set<Download>();
  private readonly asked = new WeakSet<Module>();
  /** Modules whose debug files have come, and are taken up between commands. */
  private readonly arrived: Module[] = [];

  constructor(private readonly session: Session) {}

  /** A line for each download under way. */
  get progress(): string[] {
    return [...this.active].map(({ module, received, total }) => {
      const amount = `${megabytes(received)}${total ? ` of ${megabytes(total)}` : ''} MB`;
      return `downloading debug information for ${module.name}: ${amount}`;
    });
  }

  /** Starts on any module that lacks debug information; true if some download is under way. */
  seek(modules: Module[]): boolean {
    const servers = (process.env.DEBUGINFOD_URLS ?? '')
      .split(/\s+/)
      .filter((url) => /^https?:/.test(url));
    for (const module of servers.length > 0 ? modules : []) {
      const id = module.elf.buildId();
      if (!id || this.asked.has(module) || module.table || module.name === '[vdso]') continue;
      this.asked.add(module);
      const controller = new AbortController();
      const download: Download = {
        module,
        received: 0,
        total: undefined,
        lastHeard: Date.now(),
        controller,
        done: Promise.resolve(),
      };
      this.active.add(download);
      download.done = this.run(download, id, servers);
    }
    return this.active.size > 0;
  }

  private async run(download: Download, id: string, servers: string[]): Promise<void> {
    const { session } = this;
    const { module, controller } = download;
    let outcome = `no debuginfod server has debug information for ${module.name}`;
    for (const server of servers) {
      try {
        if (
          !(await this.fetchFrom(
            `${server.replace(/\/+$/, '')}/buildid/${id}/debuginfo`,
            download,
            id,
          ))
        )
          continue;
        outcome = `downloaded debug information for ${module.name}`;
        this.arrived.push(module);
        break;
      } catch (error) {
        const cause = controller.signal.aborted
          ? 'cancelled'
          : systemCause(error instanceof Error && error.cause ? error.cause : error);
        outcome = `the download of debug information for ${module.name} failed: ${cause}`;
      }
    }
    this.active.delete(download);
    session.say(outcome);
    session.changed('progress');
    if (session.options.isInteractive) void session.dispatcher.enqueue(() => this.takeUp());
  }

  private async fetchFrom(url: string, download: Download, id: string): Promise<boolean> {
    const response = await fetch(url, { signal: download.controller.signal });
    if (!response.ok || !response.body) return false;
    download.total = Number(response.headers.get('content-length')) || undefined;
    this.session.say(`downloading debug information for ${download.module.name}`);
    const path = downloadedDebugFile(id);
    const unfinished = `${path}.${process.pid}`;
    const { session } = this;
    async function* counted(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunks) {
        download.received += chunk.length;
        download.lastHeard = Date.now();
        session.changed('progress');
        yield chunk;
      }
    }
    try {
      mkdirSync(dirname(path), { recursive: true });
      const { pipeline } = await import('node:stream/promises');
      await pipeline(counted(response.body), createWriteStream(unfinished));
      const file = attempt(() => ElfFile.open(unfinished));
      const isRight = file && attempt(() => file.buildId()) === id;
      file?.close();
      if (!isRight) throw new LdbError('the server sent a file that is not for this build');
      renameSync(unfinished, path);
      return true;
    } finally {
      rmSync(unfinished, { force: true });
    }
  }

  private async takeUp(): Promise<void> {
    if (this.arrived.length > 0) await this.session.lifecycle.describeAgain(this.arrived.splice(0));
  }

  /** Before a script's next command. */
  async catchUp(): Promise<void> {
    for (const download of this.active) {
      while (this.active.has(download) && Date.now() - download.lastHeard < STALL_MS) {
        let timer: NodeJS.Timeout | undefined;
        await Promise.race([
          download.done,
          new Promise((resolve) => {
            timer = setTimeout(resolve, STALL_MS / 4);
          }),
        ]);
        clearTimeout(timer);
      }
    }
    await this.takeUp();
  }

  cancel(): void {
    for (const { controller } of this.active) controller.abort();
  }
}
