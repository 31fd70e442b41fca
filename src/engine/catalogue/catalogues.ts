// The names in the user's own modules. A small program's are read when they are asked for. A large
// one gives those that can be read in a short time, and a worker thread reads them all for later.

import { Worker } from 'node:worker_threads';
import { cached } from '../../base/lazy.ts';
import { packageFile } from '../../base/paths.ts';
import type { Binary } from '../../symbols/binary.ts';
import { DiskCache } from '../../symbols/elf/disk-cache.ts';
import type { Reporter } from '../records/reporter.ts';
import type { SessionOptions } from '../settings/options.ts';
import type { Debuggee } from '../target/debuggee.ts';
import {
  type Catalogue,
  isCatalogue,
  type Kind,
  namesIn,
  type WorkerMessage,
  type WorkerRequest,
} from './catalogue.ts';

export interface CatalogueNeeds {
  reporter: Reporter;
  options: SessionOptions;
  debuggee: Debuggee;
}

const TIME_LIMIT_MS = 150;
/** So many units are read however busy the machine is. */
const MINIMUM_UNITS = 8;

const onDisk = ({ elf }: Binary): DiskCache => new DiskCache('catalogues-2', elf);

export class Catalogues {
  private readonly known = new WeakMap<Binary, Catalogue | undefined>();
  /** A worker that fails is not tried again. */
  private readonly tried = new WeakSet<Binary>();
  private working: { binary: Binary; worker: Worker; percent: number } | undefined;
  private readonly waiting: Binary[] = [];

  constructor(private readonly parts: CatalogueNeeds) {}

  get progress(): string | undefined {
    const { working } = this;
    return working && `reading the names in ${working.binary.name}: ${working.percent}%`;
  }

  *names(kind: Kind): Generator<string> {
    const deadline = performance.now() + TIME_LIMIT_MS;
    let count = 0;
    for (const { binary } of this.parts.debuggee.linker.ranks()[0]) {
      const catalogue = cached(this.known, binary, () => {
        const stored = onDisk(binary).read();
        return isCatalogue(stored) ? stored : undefined;
      });
      if (catalogue) {
        yield* catalogue[kind];
        continue;
      }
      for (const unit of binary.table?.units() ?? []) {
        if (count++ >= MINIMUM_UNITS && performance.now() > deadline) {
          this.readInBackground(binary);
          break;
        }
        yield* namesIn(unit, kind);
      }
    }
  }

  /** Not for a script, which would end before the worker did. */
  private readInBackground(binary: Binary): void {
    if (!this.parts.options.isInteractive || this.tried.has(binary)) return;
    this.tried.add(binary);
    this.waiting.push(binary);
    if (!this.working) this.startNext();
  }

  private startNext(): void {
    const { debuggee, reporter } = this.parts;
    const binary = this.waiting.shift();
    this.working = undefined;
    if (binary) {
      const { path, readFrom, root, modified } = binary.elf;
      const { debugFolders } = debuggee.linker;
      const workerData: WorkerRequest = { path, readFrom, root, modified, debugFolders };
      const worker = new Worker(packageFile('dist/catalogue.cjs'), { workerData, execArgv: [] });
      const working = { binary, worker, percent: 0 };
      this.working = working;
      worker.on('message', (answer: WorkerMessage) => {
        if (typeof answer === 'number') working.percent = answer;
        else this.keep(binary, answer);
        reporter.changed('progress');
      });
      worker.on('error', (error) =>
        reporter.warn(`cannot list ${binary.name}'s names: ${error.message}`),
      );
      worker.on('exit', () => this.startNext());
    }
    reporter.changed('progress');
  }

  private keep(binary: Binary, catalogue: Catalogue): void {
    this.known.set(binary, catalogue);
    onDisk(binary).write(catalogue);
  }

  cancel(): void {
    const { working } = this;
    for (const binary of this.waiting.splice(0)) this.tried.delete(binary);
    if (working) this.tried.delete(working.binary);
    void working?.worker.terminate();
  }
}
