// The threads of all processes, as one list with one set of ids.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { harmless } from '../../base/text.ts';
import type { Session, ThreadRow } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';

export interface ThreadPlace {
  process: number;
  thread: number;
}

export class Threads {
  /** By id, those that the editor has been told of. */
  private rows = new Map<number, ThreadRow>();
  private readonly ids = new Map<string, number>();
  private readonly taken = new Set<number>();
  private highest = 0;

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
  ) {}

  /** A thread's id is its number, unless a thread of another process has had that. */
  idOf({ process, thread }: ThreadPlace): number {
    return cached(this.ids, `${process} ${thread}`, () => {
      const id = this.taken.has(thread) ? this.highest + 1 : thread;
      this.taken.add(id);
      this.highest = Math.max(this.highest, id);
      return id;
    });
  }

  placeOf(id: number): ThreadPlace {
    const row = this.rows.get(id);
    if (!row) throw new LdbError(`there is no thread with the id ${id}`);
    return row;
  }

  get list(): DebugProtocol.Thread[] {
    return [...this.rows].map(([id, row]) => ({ id, name: this.nameOf(row) }));
  }

  /** It has the numbers that the console's commands take. */
  private nameOf({ process, rank, thread, name }: ThreadRow): string {
    const ranked = rank === undefined ? '' : ` (rank ${rank})`;
    const owner = this.session.status.isSeveral ? `process ${process}${ranked}, ` : '';
    return harmless(`${owner}thread ${thread}${name && ` (${name})`}`);
  }

  /** At the end, of which the editor needs no word for each thread. */
  forget(): void {
    this.rows = new Map();
  }

  /** Tells the editor of those that have come and gone. */
  async refresh(): Promise<void> {
    const before = this.rows;
    const rows = await this.session.views.allThreads();
    this.rows = new Map(rows.map((row) => [this.idOf(row), row]));
    for (const threadId of before.keys())
      if (!this.rows.has(threadId)) this.editor.tell('thread', { reason: 'exited', threadId });
    for (const threadId of this.rows.keys())
      if (!before.has(threadId)) this.editor.tell('thread', { reason: 'started', threadId });
  }
}
