// Telling the editor of work that takes a while: slow requests, downloads and indexing.

import { harmless } from '../../base/text.ts';
import type { Session } from '../../engine/index.ts';
import type { Asked, Editor } from './editor.ts';

/** A request that is answered sooner than this is not mentioned. */
const QUIET_MS = 500;
const REQUEST_PREFIX = 'request ';

const TITLES: Record<string, string> = {
  launch: 'Starting the program',
  restart: 'Starting the program',
  attach: 'Attaching',
  evaluate: 'Evaluating',
  stackTrace: 'Walking the stack',
  variables: 'Reading variables',
};

export class Progress {
  /** By its id, the last message of each that has been started. */
  private readonly shown = new Map<string, string>();

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
  ) {
    session.observe((change) => change === 'progress' && this.showBackground());
  }

  /** Gives the function to call when the request has been answered. */
  follow({ seq, command }: Asked): () => void {
    const progressId = REQUEST_PREFIX + seq;
    const title = Object.hasOwn(TITLES, command) && TITLES[command];
    if (!title || !this.editor.can('supportsProgressReporting')) return () => {};
    const timer = setTimeout(() => {
      this.shown.set(progressId, '');
      this.editor.tell('progressStart', { progressId, title, requestId: seq, cancellable: true });
    }, QUIET_MS);
    return () => {
      clearTimeout(timer);
      this.end(progressId);
    };
  }

  /** The number of the request that a progress stands for; undefined for background work. */
  requestOf(progressId: string): number | undefined {
    return progressId.startsWith(REQUEST_PREFIX)
      ? Number(progressId.slice(REQUEST_PREFIX.length))
      : undefined;
  }

  isShown(progressId: string): boolean {
    return this.shown.has(progressId);
  }

  private end(progressId: string): void {
    if (this.shown.delete(progressId)) this.editor.tell('progressEnd', { progressId });
  }

  private showBackground(): void {
    if (!this.editor.can('supportsProgressReporting')) return;
    const { downloads, indexing = '' } = this.session.status;
    this.show('downloads', 'Fetching debug information', downloads.join('; '));
    this.show('indexing', "Listing the program's names", indexing);
  }

  private show(progressId: string, title: string, text: string): void {
    const message = harmless(text);
    const last = this.shown.get(progressId);
    if (!message) this.end(progressId);
    if (!message || message === last) return;
    this.shown.set(progressId, message);
    if (last !== undefined) this.editor.tell('progressUpdate', { progressId, message });
    else this.editor.tell('progressStart', { progressId, title, message, cancellable: true });
  }
}
