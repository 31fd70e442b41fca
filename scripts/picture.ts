// `npm run picture`: draws docs/screen.svg from the real screen.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { IBufferCell } from '@xterm/headless';
import { packageFile } from '../src/base/paths.ts';
import { Screen } from './screen.ts';

const [COLUMNS, ROWS, WIDTH, HEIGHT, MARGIN] = [132, 40, 8.4, 18, 12];
const [PAPER, INK] = ['#14161b', '#d5d9e0'];
const BASIC = (
  '14161b e06c75 98c379 e5c07b 61afef c678dd 56b6c2 d5d9e0 ' +
  '6b7280 ff7b86 b1e18b efd18b 7cc4ff dd9cf0 6fd3df ffffff'
).split(' ');

function paletteColour(index: number): string {
  const level = (n: number): number => (n % 6) * 40 + (n % 6 ? 55 : 0);
  const parts =
    index >= 232
      ? Array(3).fill(10 * index - 2312)
      : [36, 6, 1].map((unit) => level(Math.floor((index - 16) / unit)));
  return `#${BASIC[index] ?? Buffer.from(parts).toString('hex')}`;
}

function styleOf(cell: IBufferCell): { ink: string; paper: string; more: string } {
  const colour = (isDefault: boolean, isPalette: boolean, value: number, usual: string): string =>
    isDefault
      ? usual
      : isPalette
        ? paletteColour(value)
        : `#${value.toString(16).padStart(6, '0')}`;
  const ink = colour(cell.isFgDefault(), cell.isFgPalette(), cell.getFgColor(), INK);
  const paper = colour(cell.isBgDefault(), cell.isBgPalette(), cell.getBgColor(), PAPER);
  const more = [
    cell.isBold() && ' font-weight="bold"',
    cell.isDim() && ' opacity=".6"',
    cell.isUnderline() && ' text-decoration="underline"',
  ]
    .filter(Boolean)
    .join('');
  return cell.isInverse() ? { ink: paper, paper: ink, more } : { ink, paper, more };
}

/** Each word is placed by its cell, so that the picture does not depend on the reader's fonts. */
function draw({ terminal }: Screen): string {
  const [fills, words]: [string[], string[]] = [[], []];
  for (let y = 0; y < ROWS; y++) {
    const cells = Array.from(
      { length: COLUMNS },
      (_, x) => terminal.buffer.active.getLine(y)?.getCell(x) as IBufferCell,
    );
    const keys = cells.map((cell) =>
      JSON.stringify([styleOf(cell), cell.getChars().trim() === '']),
    );
    for (let x = 0, end = 1; x < COLUMNS; x = end++) {
      while (keys[end] === keys[x]) end++;
      const { ink, paper, more } = styleOf(cells[x] as IBufferCell);
      const [left, length] = [MARGIN + x * WIDTH, (end - x) * WIDTH].map((each) => each.toFixed(1));
      const text = cells
        .slice(x, end)
        .map((cell) => cell.getChars())
        .join('')
        .trim()
        .replace(/[<>&]/g, (each) => `&#${each.charCodeAt(0)};`);
      if (paper !== PAPER)
        fills.push(
          `<rect x="${left}" y="${MARGIN + y * HEIGHT}" ` +
            `width="${length}" height="${HEIGHT}" fill="${paper}"/>`,
        );
      if (text)
        words.push(
          `<text x="${left}" y="${MARGIN + y * HEIGHT + 13.5}" ` +
            `textLength="${length}" fill="${ink}"${more}>${text}</text>`,
        );
    }
  }
  const box = `0 0 ${Math.round(COLUMNS * WIDTH + 2 * MARGIN)} ${ROWS * HEIGHT + 2 * MARGIN}`;
  const head =
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="${box}" ` +
    `font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" ` +
    `font-size="14" shape-rendering="crispEdges">`;
  return [
    head,
    `<rect width="100%" height="100%" rx="8" fill="${PAPER}"/>`,
    ...fills,
    ...words,
    '</svg>\n',
  ].join('\n');
}

await import('./build.ts');
const folder = mkdtempSync(join(tmpdir(), 'ldb-picture-'));
execFileSync('gcc', ['-g', '-o', join(folder, 'words'), packageFile('examples/words.c')]);
const environment = {
  XDG_STATE_HOME: folder,
  XDG_CONFIG_HOME: folder,
  LDB_THEME: 'dark',
  NO_COLOR: '',
};
const words = 'to be or not to be'.split(' ');
const ldb = [process.execPath, packageFile('dist/ldb.cjs')];
const screen = new Screen([...ldb, join(folder, 'words'), ...words], COLUMNS, ROWS, environment);
await screen.shows('q quit');
screen.type(':trace words.c:23 sum\r:b words.c:42\rr');
await screen.shows('42▶');
screen.type(':b words.c:33\r:p find(table, "it")->count\r');
await screen.shows('33▶');
screen.type(':display table->buckets[3]\r2g*');
await screen.shows('nodes by next');
while (performance.now() - screen.lastSentAt < 500) await pause(100);
writeFileSync(packageFile('docs/screen.svg'), draw(screen));
// Closing the terminal alone would leave the program waiting for another debugger.
screen.type(':kill\r');
await screen.shows(' not started ');
await screen.close();
rmSync(folder, { recursive: true });
