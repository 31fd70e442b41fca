// The escape sequences (ECMA-48) in what a program writes to its terminal.

export type Piece =
  | { kind: 'text'; text: string }
  /** ESC [ … m, which sets colours and attributes. */
  | { kind: 'style'; text: string; parameters: string }
  /** Any other ESC [ …, such as a move of the cursor. */
  | { kind: 'control'; text: string; parameters: string; final: string }
  /** ESC and a character or two, or a shift to another character set. */
  | { kind: 'escape'; text: string }
  /** A sequence that carries text of its own, such as a window's title. */
  | { kind: 'string'; text: string };

const ESC = '\x1b';
const SHIFTS = '\x0e\x0f';
const STRING_START = `${ESC}[\\]PX^_]`;
/** A string ends within its line, so that a stray ESC cannot hide the output after it. */
const STRING_BODY = `[^${ESC}\x07\n]{0,2000}`;

const SEQUENCE = new RegExp(
  [
    `${ESC}\\[(?<parameters>[0-?]{0,100})(?<final>[ -/]{0,2}[@-~])`,
    `(?<string>${STRING_START}${STRING_BODY}(?:\x07|${ESC}\\\\))`,
    `${ESC}(?:[ -/]{1,2}[0-~]|[0-OQ-WYZ\\\\\`-~])`,
    `[${SHIFTS}]`,
  ].join('|'),
  'g',
);
const UNFINISHED = new RegExp(
  `(?:${STRING_START}${STRING_BODY}${ESC}?|${ESC}(?:\\[[0-?]{0,100})?[ -/]{0,2})$`,
);

function pieceOf({ 0: text, groups = {} }: RegExpMatchArray): Piece {
  const { parameters = '', final, string } = groups;
  if (final === 'm' && /^[\d;:]*$/.test(parameters)) return { kind: 'style', text, parameters };
  if (final) return { kind: 'control', text, parameters, final };
  return { kind: string ? 'string' : 'escape', text };
}

/** Splits a stream into text and sequences. A malformed sequence is left in the text. */
export class EscapeParser {
  /** The start of a sequence whose end is still to come. */
  private held = '';

  push(chunk: string): Piece[] {
    const text = this.held + chunk;
    const pieces: Piece[] = [];
    let done = 0;
    for (const match of text.matchAll(SEQUENCE)) {
      if (match.index > done) pieces.push({ kind: 'text', text: text.slice(done, match.index) });
      pieces.push(pieceOf(match));
      done = match.index + match[0].length;
    }
    const rest = text.slice(done);
    this.held = UNFINISHED.exec(rest)?.[0] ?? '';
    const plain = rest.slice(0, rest.length - this.held.length);
    return plain ? [...pieces, { kind: 'text', text: plain }] : pieces;
  }

  /** Gives up waiting for the end of a sequence, and returns its start. */
  end(): string {
    const { held } = this;
    this.held = '';
    return held;
  }
}

/** What a piece leaves in a transcript, where there is no cursor to move. It is not harmless. */
export function transcribed(piece: Piece): string {
  const isHyperlink = piece.kind === 'string' && piece.text.startsWith(`${ESC}]8;`);
  return piece.kind === 'text' || (piece.kind === 'string' && !isHyperlink) ? piece.text : '';
}

const BOLD = 1;
const FAINT = 2;
const ITALIC = 3;
const UNDERLINED = 4;
const INVERSE = 7;
const CANCELLED_BY = new Map([
  [22, [BOLD, FAINT]],
  [23, [ITALIC]],
  [24, [UNDERLINED]],
  [27, [INVERSE]],
]);
const FOREGROUND = 38;
const BACKGROUND = 48;
const UNDERLINE_COLOUR = 58;
const RGB = 2;
const INDEXED = 5;
const NUMBERS_IN_COLOUR = new Map<number | undefined, number>([
  [RGB, 3],
  [INDEXED, 1],
]);

/** The colours and attributes in force after a series of `style` pieces. */
export class TextStyle {
  private readonly attributes = new Set<number>();
  private readonly colours = new Map<number, string>();

  /** The parameters of one ESC [ … m that sets it all; empty for plain text. */
  get parameters(): string {
    return [...this.attributes, ...this.colours.values()].join(';');
  }

  reset(): void {
    this.attributes.clear();
    this.colours.clear();
  }

  apply(parameters: string): void {
    const groups = parameters.split(';').map((group) => group.split(':').map(Number));
    for (let group = groups.shift(); group; group = groups.shift()) {
      const [code = 0, ...details] = group;
      if (![FOREGROUND, BACKGROUND, UNDERLINE_COLOUR].includes(code)) {
        this.applyCode(code === UNDERLINED && details[0] === 0 ? 24 : code);
        continue;
      }
      // A colour's numbers follow after colons or, more often, as further parameters.
      const count = groups[0]?.[0] === RGB ? 4 : 2;
      this.applyColour(code, details.length > 0 ? details : groups.splice(0, count).flat());
    }
  }

  private applyColour(layer: number, [model, ...numbers]: number[]): void {
    const count = NUMBERS_IN_COLOUR.get(model) ?? 0;
    const values = numbers.slice(-count).filter((value) => value < 256);
    if (count > 0 && values.length === count && layer !== UNDERLINE_COLOUR)
      this.colours.set(layer, [layer, model, ...values].join(';'));
  }

  private applyCode(code: number): void {
    const isAmongEight = (first: number): boolean => code >= first && code < first + 8;
    if (code === 0) this.reset();
    else if ([BOLD, FAINT, ITALIC, UNDERLINED, INVERSE].includes(code)) this.attributes.add(code);
    else if (isAmongEight(30) || isAmongEight(90)) this.colours.set(FOREGROUND, String(code));
    else if (isAmongEight(40) || isAmongEight(100)) this.colours.set(BACKGROUND, String(code));
    else if (code === 39) this.colours.delete(FOREGROUND);
    else if (code === 49) this.colours.delete(BACKGROUND);
    else for (const attribute of CANCELLED_BY.get(code) ?? []) this.attributes.delete(attribute);
  }
}
