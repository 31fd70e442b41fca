// Mounting a tree in Ink, and reading its laid-out text back as the lines of a screen.
//
// Ink's own output stage rebuilds a grid of every cell for each frame, which takes longer than a
// display does to show one. This file replaces that stage, and is the only one that leans on Ink's
// internals; a test holds its result equal to stock Ink's. It knows boxes without borders, and
// text that neither wraps nor overlaps.

import { PassThrough } from 'node:stream';
import { Box, type DOMElement, render } from 'ink';
import { createRef, type ReactNode } from 'react';
import visibleWidth from './width.ts';

type InkNode = DOMElement['childNodes'][number];

function textOf(node: InkNode): string {
  return node.nodeName === '#text' ? node.nodeValue : node.childNodes.map(textOf).join('');
}

interface Sheet {
  lines: string[];
  /** The last piece of each line, which is measured only if something follows it. */
  last: { x: number; text: string }[];
}

function draw(node: InkNode, left: number, top: number, sheet: Sheet): void {
  if (node.nodeName === '#text' || !node.yogaNode) return;
  const x = left + node.yogaNode.getComputedLeft();
  const y = top + node.yogaNode.getComputedTop();
  if (node.nodeName !== 'ink-text') {
    for (const child of node.childNodes) draw(child, x, y, sheet);
    return;
  }
  for (const [i, line] of textOf(node).split('\n').entries()) {
    const text = node.internal_transform?.(line, i) ?? line;
    const last = sheet.last[y + i];
    const used = last ? last.x + visibleWidth(last.text) : 0;
    sheet.lines[y + i] = (sheet.lines[y + i] ?? '') + ' '.repeat(Math.max(x - used, 0)) + text;
    sheet.last[y + i] = { x, text };
  }
}

export interface Mounted {
  /** Lays a tree out, and gives its lines. */
  draw(tree: ReactNode, columns: number): string[];
  unmount(): void;
}

export function mount(): Mounted {
  const sink = Object.assign(new PassThrough().resume(), { columns: 1 });
  const stream = sink as unknown as NodeJS.WriteStream;
  const outermost = createRef<DOMElement>();
  const wrapped = (tree: ReactNode): ReactNode => <Box ref={outermost}>{tree}</Box>;
  const options = {
    stdout: stream,
    debug: true,
    patchConsole: false,
    exitOnCtrlC: false,
    isScreenReaderEnabled: false,
  };
  const ink = render(wrapped(null), options);
  const root = outermost.current?.parentNode;
  if (!root) throw new Error('Ink did not mount');
  // Turns off Ink's own output stage, and leaves its layout.
  root.onRender = () => {};
  root.onImmediateRender = () => {};
  return {
    draw(tree, columns) {
      sink.columns = columns;
      ink.rerender(wrapped(tree));
      const sheet: Sheet = { lines: [], last: [] };
      draw(root, 0, 0, sheet);
      return Array.from(sheet.lines, (line) => line ?? '');
    },
    unmount() {
      ink.rerender(wrapped(null)); // since Ink's own output stage runs once more
      ink.unmount();
    },
  };
}
