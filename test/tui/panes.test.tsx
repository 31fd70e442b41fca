// Panes drawn by stock Ink, and our own output stage held equal to it.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import xterm from '@xterm/headless';
import fc from 'fast-check';
import { render } from 'ink-testing-library';
import { createElement } from 'react';
import { Screen } from '../../src/tui/screen/screen.ts';
import { mount } from '../../src/tui/terminal/compose.tsx';
import { KeyDecoder } from '../../src/tui/terminal/keys.ts';
import { Painter } from '../../src/tui/terminal/painter.ts';
import { fit, span } from '../../src/tui/text/row.ts';
import { Theme } from '../../src/tui/text/theme.ts';
import { App, PaneView } from '../../src/tui/view/app.tsx';
import { ThemeContext } from '../../src/tui/view/rows.tsx';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, lineOf } from '../support/programs.ts';

const theme = new Theme({ LANG: 'C.UTF-8', TERM: 'xterm-256color', LDB_THEME: 'light' });
const themed = (component, props) =>
  createElement(ThemeContext, { value: theme }, createElement(component, props));

async function screenAfter(t, program, ...lines) {
  const d = await debug(t, program);
  const screen = new Screen(d.session, () => {});
  screen.size = { columns: 100, rows: 48 };
  for (const line of lines) for (const report of await d.do(line)) screen.take(report);
  await screen.freshen();
  return screen;
}

function drawn(element) {
  const { lastFrame, unmount } = render(element);
  const frame = lastFrame();
  unmount();
  return frame;
}

const paneText = (screen, name) =>
  stripVTControlCharacters(
    drawn(themed(PaneView, { screen, slot: screen.shown.find(({ pane }) => pane.name === name) })),
  );

test('each pane shows its part of a stop', async (t) => {
  const screen = await screenAfter(
    t,
    compile(FIB),
    `b ${at(FIB, 'newline')}`,
    'b fib if n == 3',
    'run',
    'p fib(3)',
  );
  assert.match(paneText(screen, 'Source'), /◆ 10▶ +if \(n > MOST\) n = MOST; +n = 3/);
  assert.match(paneText(screen, 'Source'), new RegExp(`● ${lineOf(FIB, 'newline')} +printf`));
  assert.match(
    paneText(screen, 'Stack'),
    /▶ 0 fib n=3 .*\n── suspended call: fib\(3\) ─+\n +2 fib n=10 .*\n +3 main/,
  );
  assert.match(paneText(screen, 'Variables'), /n = 3 +short\n▸ table = \{1, 1, 2/);
  assert.match(paneText(screen, 'Registers'), /rip +0x5555\w+ <fib\+0x\w+>/);
  assert.match(paneText(screen, 'Breakpoints'), /● 1 fib.c:\d+ +1 hit *\n◆ 2 fib if n == 3 /);
  assert.match(
    paneText(screen, 'Console'),
    /^breakpoint 2 when n == 3, in fib \(fib.c:10\) *\nldb fib \(stopped\) >>/m,
  );
});

test("a caller's lost registers are dashes, and code without source is disassembled", async (t) => {
  const screen = await screenAfter(t, compile(FIB, 'gcc'), 'b fib', 'run', 'up');
  assert.match(paneText(screen, 'Registers'), /rax +--------/);
  assert.match(paneText(screen, 'Source'), /main \(no source\)[\s\S]*call\w* +0x\w+ <fib>\n.*▷/);
});

async function cellsOf(text, cols, rows) {
  const terminal = new xterm.Terminal({ cols, rows, allowProposedApi: true });
  await new Promise((resolve) => terminal.write(`\x1b[?7l${text}`, resolve));
  return Array.from({ length: rows }, (_, y) =>
    Array.from({ length: cols }, (_unused, x) => {
      const cell = terminal.buffer.active.getLine(y).getCell(x);
      const ink = cell.getChars().trim() && [cell.getChars(), cell.getFgColor(), !!cell.isBold()];
      return `${ink}/${cell.getBgColor()}/${!!cell.isInverse()}`;
    }).join(' '),
  );
}

test("our output stage gives the screen that Ink's own does", async (t) => {
  const screen = await screenAfter(t, compile('shapes.c'), 'b descend', 'run', 'p descend(2)');
  screen.openPrompt();
  screen.prompt.paste('p 日本');
  const tree = themed(App, { screen });
  const ours = mount();
  const lines = ours.draw(tree, 100);
  ours.unmount();
  assert.match(lines.join('\n'), /日本語/);
  assert.deepEqual(
    await cellsOf(lines.join('\r\n'), 100, 48),
    await cellsOf(drawn(tree).replaceAll('\n', '\r\n'), 100, 48),
  );
});

test('painting differences leaves the same screen as painting everything', async () => {
  const piece = fc.tuple(
    fc.constantFrom('a', 'xy', ' ', '            ', '日', 'e\u0301', '▶'),
    fc.constantFrom(undefined, 'faint', 'selected', 'cursor', 'error'),
  );
  const line = fc.array(piece, { maxLength: 12 }).map((pieces) =>
    theme.encode(
      fit(
        pieces.map((each) => span(...each)),
        30,
      ),
    ),
  );
  const property = fc.asyncProperty(
    fc.array(fc.tuple(line, line), { minLength: 2, maxLength: 4 }),
    async (screens) => {
      const painter = new Painter();
      const sent =
        painter.clear() + screens.map((lines) => painter.paint(lines, 30, undefined)).join('');
      assert.deepEqual(
        await cellsOf(sent, 30, 2),
        await cellsOf(screens.at(-1).join('\r\n'), 30, 2),
      );
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 300 });
});

test('keys decode the same however the network splits them', () => {
  const text =
    'n\r\x1b[15~\x1b[23;2~\x1bOP\x1b[1;5Dé\x7f\x1b[3~\x1b[200~a\rb\x1b[201~\x1b[<64;3;4M\x1b]11;rgb:ffff/ffff/ffff\x1b\\\x1bb\x03';
  const expected =
    'n Enter F5 Shift-F11 F1 Ctrl-Left é Backspace Delete paste mouse background Alt-b Ctrl-C';
  const property = fc.property(fc.uniqueArray(fc.nat(text.length)), (cuts) => {
    const seen = [];
    const decoder = new KeyDecoder((input) => seen.push(input.name ?? input.kind));
    const bounds = [0, ...cuts.sort((a, b) => a - b), text.length];
    for (const [i, end] of bounds.entries()) decoder.push(text.slice(bounds[i - 1] ?? 0, end));
    assert.equal(seen.join(' '), expected);
  });
  fc.assert(property, { seed: 8 });
});
