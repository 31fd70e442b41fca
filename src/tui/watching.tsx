// The full screen of `ldb watch`: the Events pane alone.

import { Box } from 'ink';
import { deferred } from '../base/pending.ts';
import type { EngineRecord } from '../engine/index.ts';
import { type Action, Keymap } from './keymap/keymap.ts';
import { EventsPane } from './panes/events.ts';
import { motions } from './panes/pane.ts';
import { History } from './prompt/history.ts';
import { Prompt } from './prompt/prompt.ts';
import type { Input } from './terminal/keys.ts';
import { span } from './text/row.ts';
import { titleRow } from './view/bars.ts';
import { hintRow } from './view/bottom-line.ts';
import { Display } from './view/display.tsx';
import { PromptLine, promptView } from './view/prompt-line.tsx';
import { Rows } from './view/rows.tsx';
import { whenChanged } from './view/ticker.ts';

export async function runWatcher(url: string, records: AsyncIterable<EngineRecord>): Promise<void> {
  const keymap = new Keymap();
  const quit = deferred<void>();
  let notice = '';
  let state = `watching ${url}`;
  const notify = (text: string): void => {
    notice = text;
  };
  const prompt = new Prompt(
    { complete: async () => ({ start: 0, words: [] }), notify },
    new History(),
  );
  const pane = new EventsPane({
    ask: (question) => prompt.open(question),
    notify,
    showPlace: ({ file, line }) => notify(`${file}:${line}`),
  });
  const actions = {
    ...motions(() => pane),
    ...pane.actions,
    quit: quit.resolve,
    interrupt: quit.resolve,
    redraw: () => display.terminal.refresh(),
    suspend: () => display.terminal.suspend(),
  };
  const take = async (input: Input): Promise<void> => {
    notice = '';
    if (input.kind === 'mouse') {
      if (input.action === 'click') await pane.click(input.x, input.y - 1);
      else await pane.scroll(input.action === 'up' ? -3 : 3);
    } else if (input.kind === 'paste') prompt.paste(input.raw);
    else if (input.kind === 'key') {
      if (prompt.question) await prompt.press(input.name);
      else await actions[keymap.lookUp('Events', input.name) as Action]?.();
    }
    display.now();
  };
  const display: Display = new Display({
    input: (input) => void take(input),
    cursor: () =>
      prompt.question
        ? { x: promptView(prompt, '', pane.width).cursor ?? 0, y: pane.height + 1 }
        : undefined,
    tree({ columns: width, rows }) {
      pane.width = width;
      pane.height = Math.max(rows - 2, 1);
      pane.isChosen = true;
      const body = pane.rows();
      const hints = notice
        ? [span(` ${notice}`, 'keyword')]
        : hintRow(keymap, 'Events', pane.hints, [['quit', 'quit']], width);
      return (
        <Box flexDirection="column" width={width}>
          <Rows
            rows={[titleRow('Events', pane, [state], width), ...body]}
            width={width}
            height={pane.height + 1}
          />
          {prompt.question ? (
            <PromptLine {...promptView(prompt, '', width)} />
          ) : (
            <Rows rows={[hints]} width={width} height={1} />
          )}
        </Box>
      );
    },
  });
  keymap.configure(() => {}); // mistakes in the file are reported when a debugger reads it
  display.open();
  whenChanged(() => pane.detail, display.soon);
  void (async () => {
    for await (const record of records) if (pane.log.add(record)) display.soon();
    state = 'the debugger has gone';
    display.soon();
  })();
  await quit.promise;
  display.close();
}
