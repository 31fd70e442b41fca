// Asking the debuginfod servers for the file with one build id, and putting it in the cache.

import { createReadStream, createWriteStream, renameSync, rmSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { attempt, LdbError, systemCause } from '../../base/errors.ts';
import { isFile } from '../../base/paths.ts';
import { downloadPath } from '../../symbols/elf/debuginfod-cache.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import type { DebuginfodSettings, Server } from './debuginfod-settings.ts';

/** A server that sends less than this within DEBUGINFOD_TIMEOUT is given up on. */
const BYTES_PER_TIMEOUT = 100 * 1024;
/** A timer cannot be set for longer. */
const LONGEST_MS = 2 ** 31 - 1;

/** A failure that another try would only repeat. */
class PermanentFailure extends LdbError {}

export interface Observer {
  /** A server has begun to send the file. */
  began(total: number | undefined): void;
  received(count: number): void;
  /** For DEBUGINFOD_VERBOSE. */
  log(line: string): void;
}

/** A server's answer that it has the file, whose body has not been read yet. */
interface Offer {
  total: number | undefined;
  body(): AsyncIterable<Uint8Array>;
}

/** One request to one server, which is ended if the server is too slow. */
class Request {
  private readonly controller = new AbortController();
  private stallTimer: NodeJS.Timeout | undefined;
  private deadline: NodeJS.Timeout | undefined;

  constructor(
    readonly server: Server,
    private readonly buildId: string,
    private readonly settings: DebuginfodSettings,
  ) {
    this.restartStallTimer();
  }

  get url(): string {
    return `${this.server.url}/buildid/${this.buildId}/debuginfo`;
  }

  end(reason: unknown = new PermanentFailure('cancelled')): void {
    clearTimeout(this.stallTimer);
    clearTimeout(this.deadline);
    this.controller.abort(reason);
  }

  private limit(seconds: number, variable: string): NodeJS.Timeout | undefined {
    const end = (): void =>
      this.end(new PermanentFailure(`it took over ${seconds} s (${variable})`));
    return seconds > 0 ? setTimeout(end, Math.min(seconds * 1000, LONGEST_MS)) : undefined;
  }

  private restartStallTimer(): void {
    clearTimeout(this.stallTimer);
    this.stallTimer = this.limit(this.settings.timeoutSeconds, 'DEBUGINFOD_TIMEOUT');
  }

  /** Why it failed, given what it threw. */
  explain(error: unknown): LdbError {
    const { aborted, reason } = this.controller.signal;
    // fetch wraps the system's error in one of its own.
    const unwrapped = error instanceof Error && error.cause ? error.cause : error;
    const cause = aborted ? reason : unwrapped;
    return cause instanceof LdbError ? cause : new LdbError(systemCause(cause));
  }

  private checkSize(size: number | undefined): void {
    const { maxBytes } = this.settings;
    if (!maxBytes || !size || size <= maxBytes) return;
    throw new PermanentFailure(`the file has over ${maxBytes} bytes (DEBUGINFOD_MAXSIZE)`);
  }

  /** Undefined if the server does not have the file. */
  async ask(): Promise<Offer | undefined> {
    const { signal } = this.controller;
    if (this.url.startsWith('file:')) {
      const path = fileURLToPath(this.url);
      if (!isFile(path)) return undefined;
      return { total: statSync(path).size, body: () => createReadStream(path, { signal }) };
    }
    const headers = [...this.server.headers];
    const { maxBytes } = this.settings;
    if (maxBytes) headers.push(['x-debuginfod-maxsize', `${maxBytes}`]);
    const response = await fetch(this.url, { signal, headers });
    const { status, body } = response;
    if (status === 404) return undefined;
    if (status === 406) this.checkSize(Number.POSITIVE_INFINITY);
    if (!response.ok || !body) {
      const message = `it answered with status ${status}`;
      throw status >= 500 ? new LdbError(message) : new PermanentFailure(message);
    }
    const size =
      response.headers.get('x-debuginfod-size') ?? response.headers.get('content-length');
    // Taken at once: Node empties an unlocked body when its response is garbage-collected, and
    // this one may have to wait for its turn.
    const chunks = body.values();
    return { total: Number(size) || undefined, body: () => chunks };
  }

  private async *metered(offer: Offer, observer: Observer): AsyncGenerator<Uint8Array> {
    let count = 0;
    let paced = 0; // the count when the stall timer was last restarted
    for await (const chunk of offer.body()) {
      count += chunk.length;
      this.checkSize(count);
      if (count >= paced + BYTES_PER_TIMEOUT) {
        paced = count;
        this.restartStallTimer();
      }
      observer.received(count);
      yield chunk;
    }
  }

  async download(offer: Offer, observer: Observer): Promise<void> {
    this.checkSize(offer.total);
    this.deadline = this.limit(this.settings.maxSeconds, 'DEBUGINFOD_MAXTIME');
    observer.began(offer.total);
    const path = downloadPath(this.buildId);
    const unfinished = `${path}.${process.pid}`;
    try {
      const { pipeline } = await import('node:stream/promises');
      await pipeline(this.metered(offer, observer), createWriteStream(unfinished));
      const file = attempt(() => ElfFile.open(unfinished));
      const isRight = file && attempt(() => file.buildId()) === this.buildId;
      file?.close();
      if (!isRight) throw new PermanentFailure('it sent a file that is not for this build');
      renameSync(unfinished, path);
    } finally {
      rmSync(unfinished, { force: true });
    }
  }
}

export class Query {
  private readonly requests = new Set<Request>();
  /** Why each server failed, apart from those that do not have the file. */
  private readonly failures = new Map<Server, LdbError>();
  /** The download under way: the servers are asked together, but only one sends at a time. */
  private turn: Promise<unknown> = Promise.resolve();
  private isFound = false;
  private isCancelled = false;

  constructor(
    private readonly buildId: string,
    private readonly settings: DebuginfodSettings,
    private readonly observer: Observer,
  ) {}

  cancel(): void {
    this.isCancelled = true;
    for (const request of this.requests) request.end();
  }

  private async take(request: Request, offer: Offer): Promise<void> {
    if (this.isFound) return;
    await request.download(offer, this.observer);
    this.isFound = true;
    for (const other of this.requests) other.end();
  }

  /** Gives the failure, if there is one. */
  private async tryOnce(server: Server): Promise<LdbError | undefined> {
    const request = new Request(server, this.buildId, this.settings);
    this.requests.add(request);
    try {
      const offer = await request.ask();
      this.observer.log(`${request.url}: ${offer ? 'found' : 'not found'}`);
      if (!offer) return undefined;
      const taken = this.turn.then(() => this.take(request, offer));
      this.turn = taken.catch(() => {}); // the next server gets its turn; the failure is seen below
      await taken;
      return undefined;
    } catch (error) {
      const failure = request.explain(error);
      this.observer.log(`${request.url}: ${failure.message}`);
      return failure;
    } finally {
      request.end();
      this.requests.delete(request);
    }
  }

  private async tryServer(server: Server): Promise<void> {
    let failure = await this.tryOnce(server);
    for (let left = this.settings.retries; left > 0; left--) {
      if (!failure || failure instanceof PermanentFailure || this.isFound || this.isCancelled)
        break;
      failure = await this.tryOnce(server);
    }
    if (failure) this.failures.set(server, failure);
  }

  /** False if every server says that it lacks the file. Throws if any could not say. */
  async run(): Promise<boolean> {
    await Promise.all(this.settings.servers.map((server) => this.tryServer(server)));
    if (this.isFound) return true;
    if (this.isCancelled) throw new LdbError('cancelled');
    const causes = [...this.failures].map(([{ url }, { message }]) => `${url}: ${message}`);
    if (causes.length > 0) throw new LdbError(causes.join('; '));
    return false;
  }
}
