// The full screen, from taking the terminal to giving it back.

import { harmless } from '../base/text.ts';
import type { Report, Session } from '../engine/index.ts';
import { Keyboard } from './screen/keyboard.ts';
import { Screen } from './screen/screen.ts';
import { App, cursorOf } from './view/app.tsx';
import { Display } from './view/display.tsx';
import { whenChanged } from './view/ticker.ts';

export async function runScreen(
  session: Session,
  reports: AsyncIterable<Report>,
  startup: () => Promise<void>,
): Promise<void> {
  const display: Display = new Display({
    input: (input) => keyboard.receive(input),
    cursor: () => cursorOf(screen),
    tree(size) {
      const isResized = size.columns !== screen.size.columns || size.rows !== screen.size.rows;
      screen.size = size;
      if (isResized) void screen.freshen();
      // Draws again shortly, so that the status line can say so if the work lasts.
      if (session.status.isBusy && !session.status.isRunningLong) display.soon();
      return <App screen={screen} />;
    },
  });
  const screen = new Screen(session, display.soon);
  const { terminal } = display;
  const keyboard = new Keyboard(screen, {
    redraw: terminal.refresh,
    suspend: () => terminal.suspend(),
    toClipboard: (text) => terminal.toClipboard(text),
    toggleMouse: () => terminal.toggleMouse(),
    idle: display.now,
  });
  session.lendTerminal({ isAlways: false, lend: (work) => terminal.lend(work) });
  screen.size = terminal.size;
  screen.keymap.configure((error, origin) => session.fail(error, origin));
  void (async () => {
    for await (const report of reports) screen.take(report);
  })();
  // Looking at a stop may move the focus, which the commands of -x must find at frame 0.
  if (!session.status.isBusy && !session.status.stop) await screen.freshen();
  try {
    display.open();
    whenChanged(() => screen.shown.map(({ pane }) => pane.detail), display.soon);
    keyboard.waitFor(startup());
    await session.quit;
  } finally {
    display.close();
  }
  if (screen.commands.farewell) console.log(harmless(screen.commands.farewell));
}
