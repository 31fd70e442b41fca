// Fetching debug files from debuginfod servers, in the background, when DEBUGINFOD_URLS names any.

import { attempt, LdbError } from '../../base/errors.ts';
import type { Binary } from '../../symbols/binary.ts';
import { findDebugFile, missingSupplementId } from '../../symbols/elf/debug-files.ts';
import {
  cleanCache,
  noteMiss,
  noteUse,
  wasMissedLately,
} from '../../symbols/elf/debuginfod-cache.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Queue } from '../queue/queue.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';
import { Query } from './debuginfod-query.ts';
import { type DebuginfodSettings, readDebuginfodSettings } from './debuginfod-settings.ts';

export interface DownloadNeeds {
  reporter: Reporter;
  queue: Queue;
  options: SessionOptions;
  /** Has modules read the debug information that has arrived for them. */
  describeAgain(modules: Module[]): Promise<void>;
}

/** Unless DEBUGINFOD_TIMEOUT says how long, a script goes on after so much silence. */
const PATIENCE_MS = 10_000;
const PROGRESS_MS = 1000;

interface Download {
  module: Module;
  debugFolders: string[];
  settings: DebuginfodSettings;
  received: number;
  total: number | undefined;
  lastHeard: number;
  /** A script has stopped waiting for it. */
  isInBackground: boolean;
  query?: Query;
  done?: Promise<void>;
}

const megabytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);

function progressOf({ module, received, total }: Download): string {
  const amount = `${megabytes(received)}${total ? ` of ${megabytes(total)}` : ''} MB`;
  return `downloading debug information for ${module.name}: ${amount}`;
}

export class Downloads {
  isEnabled = true;
  private readonly active = new Set<Download>();
  private readonly asked = new WeakSet<Binary>();
  /** By build id. The libraries of one package all want the same dwz file. */
  private readonly queries = new Map<string, Promise<boolean>>();
  /** Modules whose debug files have come. They are read between commands. */
  private readonly arrived = new Set<Module>();
  private hasStarted = false;

  constructor(private readonly parts: DownloadNeeds) {}

  /** A line for each download under way. */
  get progress(): string[] {
    return [...this.active].map(progressOf);
  }

  /** Starts on any module that lacks debug information; true if some download is under way. */
  seek({ modules, debugFolders }: Linker): boolean {
    const settings = readDebuginfodSettings();
    const hasServers = this.isEnabled && settings.servers.length > 0;
    if (!this.hasStarted) {
      for (const problem of settings.problems) this.parts.reporter.warn(problem);
      if (hasServers) cleanCache();
    }
    this.hasStarted = true;
    if (!hasServers) return this.active.size > 0;
    for (const module of modules) {
      if (this.asked.has(module.binary) || module.name === '[vdso]') continue;
      this.asked.add(module.binary);
      const id = module.elf.buildId();
      const { file, table } = module.description;
      if (id && table) noteUse(id);
      const wanted = table ? file && missingSupplementId(file, debugFolders) : id;
      if (!wanted) continue;
      const progress = {
        received: 0,
        total: undefined,
        lastHeard: Date.now(),
        isInBackground: false,
      };
      const download: Download = { module, debugFolders, settings, ...progress };
      this.active.add(download);
      download.done = this.run(download, wanted);
    }
    return this.active.size > 0;
  }

  private async ask(download: Download, id: string): Promise<boolean> {
    if (wasMissedLately(id)) return false;
    const { reporter } = this.parts;
    download.query = new Query(id, download.settings, {
      began: (total) => {
        download.total = total;
        download.received = 0;
        download.lastHeard = Date.now();
        reporter.say(`downloading debug information for ${download.module.name}`);
      },
      received: (received) => {
        download.received = received;
        download.lastHeard = Date.now();
        reporter.changed('progress');
      },
      log: (line) => {
        if (download.settings.isVerbose) reporter.say(line);
      },
    });
    const isFound = await download.query.run();
    if (!isFound) noteMiss(id);
    return isFound;
  }

  private async fetch(download: Download, id: string): Promise<boolean> {
    const query = this.queries.get(id) ?? this.ask(download, id);
    this.queries.set(id, query);
    const isFound = await query.finally(() => this.queries.delete(id));
    if (isFound) this.arrived.add(download.module);
    return isFound;
  }

  /** Gives the outcome in words. `id` is the module's build id or, if only its dwz file is missing,
   * that file's. */
  private async fetchAll(download: Download, id: string): Promise<string> {
    const { module } = download;
    const { debugFolders } = download;
    let sharedId: string | undefined = id;
    if (!module.table) {
      const isFound = await this.fetch(download, id);
      if (!isFound) return `no debuginfod server has debug information for ${module.name}`;
      const file = attempt(() => findDebugFile(module.elf, debugFolders));
      sharedId = file && missingSupplementId(file, debugFolders);
      file?.close();
    }
    if (sharedId && !(await this.fetch(download, sharedId))) {
      return `no debuginfod server has the dwz file that ${module.name} needs`;
    }
    return `downloaded debug information for ${module.name}`;
  }

  private async run(download: Download, id: string): Promise<void> {
    const { reporter, options, queue } = this.parts;
    const outcome = await this.fetchAll(download, id).catch((error: unknown) => {
      if (!(error instanceof LdbError)) throw error;
      const { name } = download.module;
      return `the download of debug information for ${name} failed: ${error.message}`;
    });
    this.active.delete(download);
    reporter.say(outcome);
    reporter.changed('progress');
    if (options.isInteractive) void queue.enqueue(() => this.readArrived());
  }

  private async readArrived(): Promise<void> {
    const modules = [...this.arrived];
    this.arrived.clear();
    if (modules.length > 0) await this.parts.describeAgain(modules);
  }

  private async waitFor(download: Download): Promise<void> {
    const { reporter } = this.parts;
    const isPatient = process.env.DEBUGINFOD_TIMEOUT !== undefined;
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        clearInterval(timer);
        resolve();
      };
      const timer = setInterval(() => {
        if (download.settings.showsProgress) reporter.say(progressOf(download));
        const lastHeard = Math.max(...[...this.active].map((each) => each.lastHeard));
        if (isPatient || Date.now() - lastHeard < PATIENCE_MS) return;
        download.isInBackground = true;
        reporter.warn(
          `going on without debug information for ${download.module.name}, since no server ` +
            'answers; set DEBUGINFOD_TIMEOUT to wait longer',
        );
        finish();
      }, PROGRESS_MS);
      void download.done?.then(finish);
    });
  }

  /** Waits for the downloads under way and reads their files, before a script's next command. */
  async catchUp(): Promise<void> {
    const waiting = [...this.active].filter(({ isInBackground }) => !isInBackground);
    await Promise.all(waiting.map((download) => this.waitFor(download)));
    await this.readArrived();
  }

  cancel(): void {
    for (const { query } of this.active) query?.cancel();
  }
}
