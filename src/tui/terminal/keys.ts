// Decoding what a terminal sends into single keys, however the network has split or joined it.

import type { Background } from '../text/theme.ts';

export type Input =
  /** `name` is the character itself, or such as `Enter`, `Ctrl-A`, `Alt-b` or `Shift-F11`. */
  | { kind: 'key'; name: string; raw: string }
  | { kind: 'paste'; raw: string }
  | { kind: 'mouse'; action: 'click' | 'up' | 'down'; x: number; y: number }
  | { kind: 'background'; background: Background };

const ESC = '\x1b';
const PASTE_START = '\x1b[200~';
const PASTE_END = '\x1b[201~';
/** How long to wait after a lone Esc for a sequence to follow, before taking it for the key. */
const ESCAPE_MS = 100;
/** How long to wait for the rest of a sequence that has certainly begun. */
const SEQUENCE_MS = 1000;

const CONTROLS: Record<string, string> = {
  '\r': 'Enter',
  '\n': 'Enter',
  '\t': 'Tab',
  ' ': 'Space',
  '\x7f': 'Backspace',
  '\b': 'Backspace',
  [ESC]: 'Esc',
};
/** Keys that are sent as ESC [ or ESC O and a letter. */
const FINALS: Record<string, string> = {
  A: 'Up',
  B: 'Down',
  C: 'Right',
  D: 'Left',
  H: 'Home',
  F: 'End',
  P: 'F1',
  Q: 'F2',
  R: 'F3',
  S: 'F4',
  Z: 'Shift-Tab',
  M: 'Enter',
};
/** Keys that are sent as ESC [, a number and a tilde. */
const NUMBERED: Record<string, string> = {
  ...{
    1: 'Home',
    2: 'Insert',
    3: 'Delete',
    4: 'End',
    5: 'PageUp',
    6: 'PageDown',
    7: 'Home',
    8: 'End',
  },
  ...Object.fromEntries(
    [11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24].map((code, i) => [code, `F${i + 1}`]),
  ),
};

export const KEY_NAMES = [
  ...new Set([CONTROLS, FINALS, NUMBERED].flatMap((each) => Object.values(each))),
];

const plainName = (character: string): string =>
  CONTROLS[character] ??
  (character < ' ' ? `Ctrl-${String.fromCharCode(character.charCodeAt(0) + 64)}` : character);

function sequence(raw: string, parameters: string, final: string): Input | undefined {
  const [first = 0, second = 1, third = 1] = parameters.replace('<', '').split(';').map(Number);
  if (parameters.startsWith('<')) {
    const action = ({ 0: 'click', 64: 'up', 65: 'down' } as const)[first as 0];
    return action && final === 'M'
      ? { kind: 'mouse', action, x: second - 1, y: third - 1 }
      : undefined;
  }
  // The Linux console writes F1 to F5 its own way, and rxvt ends a shifted key with $.
  const consoleKey = parameters === '[' ? `F${final.charCodeAt(0) - 64}` : undefined;
  const base = consoleKey ?? ('~$'.includes(final) ? NUMBERED[first] : FINALS[final]);
  // xterm's second parameter is one more than a mask of Shift (1), Alt (2) and Ctrl (4).
  const held = final === '$' ? 1 : second - 1;
  const prefix = `${held & 4 ? 'Ctrl-' : ''}${held & 2 ? 'Alt-' : ''}${held & 1 ? 'Shift-' : ''}`;
  return base ? { kind: 'key', name: prefix + base, raw } : undefined;
}

/** Reads the terminal's answer to a query for its background colour (OSC 11). */
function backgroundIn(reply: string): Input | undefined {
  const levels = /^11;rgba?:(\w\w)\w*\/(\w\w)\w*\/(\w\w)/.exec(reply)?.slice(1);
  const total = levels?.reduce((sum, level) => sum + Number.parseInt(level, 16), 0);
  return total === undefined
    ? undefined
    : { kind: 'background', background: total > 384 ? 'light' : 'dark' };
}

/** The first input in some text, and its length; undefined if the rest of it is still to come. */
function firstInput(text: string): [Input | undefined, number] | undefined {
  const [character = '', next] = text.slice(0, 4);
  if (character !== ESC)
    return [
      { kind: 'key', name: plainName(character), raw: character },
      text.startsWith('\r\n') ? 2 : character.length,
    ];
  if (text.startsWith(PASTE_START)) {
    const end = text.indexOf(PASTE_END);
    return end < 0
      ? undefined
      : [{ kind: 'paste', raw: text.slice(PASTE_START.length, end) }, end + PASTE_END.length];
  }
  const rest = text.slice(1, 100);
  const [whole, parameters = '', final = ''] =
    /^(?:\[(?=.)|O)(\[|[\d;<?>]*)([@-Z^-~$])/.exec(rest) ?? [];
  if (whole) return [sequence(ESC + whole, parameters, final), 1 + whole.length];
  const reply = /^\](\d+;[ -~]*)/.exec(rest);
  const ending = reply && ['\x07', '\x1b\\'].find((each) => rest.startsWith(each, reply[0].length));
  if (reply && ending) return [backgroundIn(reply[1] ?? ''), 1 + reply[0].length + ending.length];
  const isUnfinishedSequence = /^(\[\[?[\d;<?>]*|O|\]\d*)$/.test(rest);
  const isUnfinishedReply = reply && rest.length <= reply[0].length + 1;
  if (next === undefined || isUnfinishedSequence || isUnfinishedReply) return undefined;
  if (next === ESC) return [{ kind: 'key', name: 'Esc', raw: ESC }, 1];
  return [{ kind: 'key', name: `Alt-${plainName(next)}`, raw: ESC + next }, 1 + next.length];
}

export class KeyDecoder {
  private held = '';
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly deliver: (input: Input) => void) {}

  push(text: string): void {
    clearTimeout(this.timer);
    this.held += text;
    while (this.held) {
      const found = firstInput(this.held);
      if (!found) break;
      const [input, length] = found;
      this.held = this.held.slice(length);
      if (input) this.deliver(input);
    }
    if (!this.held) return;
    const wait = this.held === ESC ? ESCAPE_MS : SEQUENCE_MS;
    this.timer = setTimeout(() => this.flush(), wait).unref();
  }

  /** Takes a sequence that was never finished for the keys that it is made of. */
  flush(): void {
    const { held } = this;
    if (!held) return;
    this.held = '';
    if (held.startsWith(PASTE_START)) this.push(held + PASTE_END);
    else {
      this.deliver({ kind: 'key', name: 'Esc', raw: ESC });
      this.push(held.slice(1));
    }
  }
}
