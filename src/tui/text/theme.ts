// Colours, named by meaning, and the characters that a terminal without UTF-8 gets.
//
// The base palette uses only colours that read on both dark and light backgrounds. Once the
// background is known, and if there are 256 colours, whole lines are tinted too.

import { cellsOf, type Row } from './row.ts';

const BASE = {
  faint: '2',
  strong: '1',
  rule: '2',
  title: '1',
  chosenTitle: '1;7;36',
  keyword: '35',
  literal: '32',
  number: '36',
  comment: '2',
  directive: '35',
  name: '36',
  current: '1;32',
  currentNumber: '1;7;32',
  callerNumber: '7;36',
  currentLine: '',
  point: '4;1',
  cursor: '7',
  selected: '7',
  match: '7;33',
  breakpoint: '1;31',
  changed: '1;31',
  error: '31',
  event: '32',
  call: '1;35',
  hint: '2;3',
  key: '1',
  stopped: '1;7;32',
  running: '1;7;33',
  idle: '7',
  nested: '1;7;35',
};

export type Role = keyof typeof BASE;

export type Background = 'dark' | 'light';

const TINTS: Record<Background, Partial<typeof BASE>> = {
  dark: { currentLine: '48;5;22', selected: '48;5;238', changed: '1;33' },
  light: { currentLine: '48;5;194', selected: '48;5;252' },
};

const ASCII: Record<string, string> = {
  '─': '-',
  '│': '|',
  '├': '+',
  '┤': '+',
  '┼': '+',
  '┬': '+',
  '┴': '+',
  '▶': '>',
  '▷': '>',
  '●': '*',
  '○': 'o',
  '◆': '?',
  '◇': 't',
  '▸': '+',
  '▾': '-',
  '…': '~',
  '·': '.',
  '↑': '^',
  '↓': 'v',
};

function backgroundFrom({
  LDB_THEME: given,
  COLORFGBG: colours,
}: NodeJS.ProcessEnv): Background | undefined {
  if (given === 'dark' || given === 'light') return given;
  const index = colours?.split(';').at(-1);
  if (index === '7' || index === '15') return 'light';
  return index === '0' ? 'dark' : undefined;
}

export class Theme {
  background: Background | undefined;
  readonly hasColour: boolean;
  private readonly hasTints: boolean;
  private readonly isUtf8: boolean;

  constructor(env: NodeJS.ProcessEnv) {
    this.background = backgroundFrom(env);
    this.hasColour = !env.NO_COLOR && !/^vt\d|-m(ono)?$/.test(env.TERM ?? '');
    this.hasTints =
      this.hasColour &&
      (/256|direct|kitty|alacritty|ghostty|foot/.test(env.TERM ?? '') || !!env.COLORTERM);
    this.isUtf8 = /utf-?8/i.test(env.LC_ALL || env.LC_CTYPE || env.LANG || '');
  }

  /** Whether it is worth asking the terminal for its background. */
  get wouldTint(): boolean {
    return this.hasTints && !this.background;
  }

  private parameters(role: Role): string {
    return (this.hasTints && this.background && TINTS[this.background][role]) || BASE[role];
  }

  private inCharset(text: string): string {
    return this.isUtf8
      ? text
      : text.replace(/[^ -~]/gu, (each) => ASCII[each] ?? '?'.repeat(cellsOf(each)));
  }

  /** A row as text with SGR sequences. */
  encode(row: Row): string {
    let encoded = '';
    for (const { text, roles, style = '' } of row) {
      const all = [style, ...roles.map((role) => this.parameters(role))].filter(Boolean).join(';');
      const sgr = this.hasColour
        ? all
        : all.replace(/\b([34]8;5;\d+|[34]8;2(;\d+){3}|[349]\d|10\d)\b;?/g, '').replace(/;$/, '');
      encoded += sgr ? `\x1b[${sgr}m${this.inCharset(text)}\x1b[0m` : this.inCharset(text);
    }
    return encoded;
  }
}
