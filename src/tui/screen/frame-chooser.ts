// Choosing the frame that a stop or a thread opens on: the user's own, and not the library's.
//
// This moves the focus itself, as `up` would, so keys and typed commands answer for the frame that
// the panes show. It does so only between commands, so scripts still begin at frame 0.

import type { EngineRecord, Session } from '../../engine/index.ts';

export interface FrameChooserHost {
  readonly session: Session;
  readonly panes: { Console: { note(text: string): void } };
  notify(text: string): void;
}

export class FrameChooser {
  /** For each stop, the thread whose frame has been chosen, here or by the user. */
  private readonly settled = new WeakMap<object, number>();

  constructor(private readonly host: FrameChooserHost) {
    const { session } = host;
    let { stop, focus } = session.status;
    session.observe(() => {
      const now = session.status;
      const isByUser =
        now.stop === stop && now.focus !== focus && now.focus.thread === focus.thread;
      // `thread N` for the present thread is taken as `frame 0`, which it also means.
      if (stop && isByUser) this.settled.set(stop, focus.thread);
      ({ stop, focus } = now);
    });
  }

  /** Among several processes, a stop may be looked at before it is told of, which takes the focus
   * back to frame 0. It then opens afresh. */
  take(record: EngineRecord): void {
    const { stop } = this.host.session.status;
    if (stop && record.type === 'stop' && record.process) this.settled.delete(stop);
  }

  /** Call it within a turn. It does nothing unless the stop or the thread is new. */
  async open(): Promise<void> {
    const { session, panes } = this.host;
    const { stop, focus, state, isStopDeliberate } = session.status;
    if (!stop || state === 'running' || this.settled.get(stop) === focus.thread) return;
    const isNewStop = !this.settled.has(stop);
    this.settled.set(stop, focus.thread);
    if (focus.index > 0 || (isStopDeliberate && focus.thread === stop.thread)) return;
    // If the stack cannot be read, the focus stays, and the Stack pane says why.
    const index = await session.views.userFrameIndex().catch(() => 0);
    if (!index) return;
    session.chooseFrame(index);
    // A stop's own line names this frame, but `thread N` has just shown frame 0.
    if (!isNewStop) panes.Console.note(`thread ${focus.thread} opens on frame ${index}`);
  }

  /** From any other frame to the innermost, and from there to the user's own. */
  async toggleTop(): Promise<void> {
    const { session } = this.host;
    if (session.status.isRunningLong) return this.host.notify('the program is running');
    await session.inTurn(async () => {
      await this.open();
      if (!session.status.process) return this.host.notify('the program is not running');
      if (session.status.focus.index > 0) return session.chooseFrame(0);
      const index = await session.views.userFrameIndex();
      if (index) session.chooseFrame(index);
      else this.host.notify(index === 0 ? 'the innermost frame is yours' : 'no frame is yours');
    });
  }
}
