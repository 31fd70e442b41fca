// Builds the adapter's parts, and joins them.

import { breathe } from '../../base/pending.ts';
import { type Children, type Inspected, Session, type Showing } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';
import { Progress } from '../link/progress.ts';
import { Terminal } from '../link/terminal.ts';
import { Breakpoints } from './breakpoints.ts';
import { Commands } from './commands.ts';
import { Modules } from './modules.ts';
import { Places } from './places.ts';
import { References } from './references.ts';
import { type FramePlace, Stops } from './stops.ts';
import { Threads } from './threads.ts';
import { Turns } from './turns.ts';

/** What the editor can open: a scope, a value, or the rest of either's children. */
export interface Container {
  frame: FramePlace;
  isNumbered: boolean;
  children(from: number, count: number, showing: Showing): Promise<Children>;
  /** Those that the editor has been sent, by the names that it was given. */
  sent: Map<string, Inspected>;
}

export function buildParts(editor: Editor) {
  const session = new Session({ isInteractive: true, keepsOwnBreakpoints: true });
  const turns = new Turns(session);
  const places = new Places(editor, session);
  const threads = new Threads(editor, session);
  const modules = new Modules(editor, session);
  const breakpoints = new Breakpoints(editor, session, places);
  const frames = new References<FramePlace>('frame');
  const containers = new References<Container>('variable');
  const forgetReferences = (): void => {
    frames.forget();
    containers.forget();
  };
  const terminal = new Terminal(editor, session);
  const stops = new Stops({ editor, session, terminal, threads, breakpoints, forgetReferences });
  const commands = new Commands({ editor, session, terminal, breakpoints, stops });
  const progress = new Progress(editor, session);

  const tellLoaded = (): void => {
    // At the end every library is unloaded, which is no news.
    if (!session.status.isAnyLive) return;
    modules.tellChanges();
    breakpoints.tellChanges();
  };
  let hasChanged = false;
  turns.catchUp = async () => {
    await breathe(); // for the reports to arrive
    if (hasChanged) tellLoaded();
    hasChanged = false;
    await stops.tellChanges();
  };

  let isDue = false;
  /** Catches up even if no request comes. While the program runs, only libraries can be news. */
  const catchUpSoon = (): void => {
    if (isDue) return;
    isDue = true;
    turns.inOrder(async () => {
      isDue = false;
      await turns.inTurn(() => {}, tellLoaded).catch((error: unknown) => session.fail(error));
    });
  };
  session.observe((change) => {
    const { isBusy, isRunningLong } = session.status;
    hasChanged ||= change === 'state' || change === 'breakpoints';
    if (hasChanged && (!isBusy || (isRunningLong && /state|breakpoints/.test(change))))
      catchUpSoon();
  });
  void session.quit.then(() => session.close()).then(catchUpSoon);

  return {
    editor,
    session,
    turns,
    places,
    threads,
    breakpoints,
    frames,
    containers,
    stops,
    terminal,
    commands,
    progress,
    catchUpSoon,
  };
}

export type Parts = ReturnType<typeof buildParts>;
