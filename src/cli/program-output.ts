// What line and batch mode write for the program's output. On a terminal the program may use
// colour, edit the lines that it has written itself, and draw on the alternate screen. It cannot
// touch what ldb wrote, leave a mode set, or make the terminal answer or act.

import { EscapeParser, type Piece, TextStyle, transcribed } from '../base/escapes.ts';
import { harmless } from '../base/text.ts';

export interface ProgramOutput {
  /** What to write for a chunk of output, given as a record has it and as the program wrote it. */
  show(text: string, written: string): string;
  /** What to write before ldb's own text, which then starts a line of a plain terminal. */
  pause(): string;
  /** What to write to give the terminal back to the program. */
  resume(): string;
  /** As `pause`, once the program has ended. */
  end(): string;
}

/** For a file, a pipe or a dumb terminal: the text alone. */
export class Transcript implements ProgramOutput {
  private readonly parser = new EscapeParser();
  private isMidLine = false;

  private written(text: string): string {
    if (text) this.isMidLine = !text.endsWith('\n');
    return harmless(text);
  }

  show(text: string): string {
    return this.written(this.parser.push(text).map(transcribed).join(''));
  }

  pause(): string {
    return this.written(this.isMidLine ? '\n' : '');
  }

  resume(): string {
    return '';
  }

  end(): string {
    return this.written(this.parser.end()) + this.pause();
  }
}

const ESC = '\x1b';
const CSI = `${ESC}[`;
/** The private modes that choose the alternate screen. */
const SCREEN_MODES = ['47', '1047', '1049'];
/** The modes that a program may set there: cursor keys, wrapping, the cursor, the mouse, paste. */
const DRAWING_MODES = ['1', '7', '25', '1000', '1002', '1003', '1006', '2004'];
const ENTER_SCREEN = `${CSI}?1049h`;
const LEAVE_SCREEN = [
  `${CSI}?1;1000;1002;1003;1006;2004l${CSI}?7;25h${CSI}4l`,
  `${ESC}>${ESC}(B\x0f`, // the keypad and the character set
  `${CSI}r${CSI}?1049l`,
].join('');
/** The last characters of the control sequences that move or edit within the cursor's line. */
const WITHIN_LINE = /^[@CDGKPX]$/;
/** The same for those that move, edit or scroll anywhere on the screen. */
const ANYWHERE = /^[@A-MPSTXZ`abdefr]$/;
/** After ESC: saving the cursor, scrolling, the keypad and line-drawing characters; and shifts. */
const DRAWING_ESCAPES = ['7', '8', 'D', 'E', 'M', '=', '>', '(0', '(B', ')0', ')B']
  .map((rest) => ESC + rest)
  .concat('\x0e', '\x0f');
/** Splits text around the control characters that a terminal may be given. */
const MOTIONS = new RegExp(`([\r\b${'\x07'}])`);
const DRAWING_LIMIT = 1 << 20;

const harmlessButForMotions = (text: string): string =>
  text
    .split(MOTIONS)
    .map((part, i) => (i % 2 ? part : harmless(part)))
    .join('');

const repeatCount = (parameters: string): number => Number(parameters) || 1;

export class TerminalOutput implements ProgramOutput {
  private readonly parser = new EscapeParser();
  private readonly style = new TextStyle();
  /** Whether the terminal is as ldb needs it, and not as the program has set it. */
  private isPaused = true;
  private isMidLine = false;
  /** How many lines above the cursor are the program's own. */
  private ownLines = 0;
  /** While the program is on the alternate screen: what it has drawn, to be drawn after a stop. */
  private drawing: string | undefined;

  constructor(private readonly hasColour: boolean) {}

  show(_text: string, written: string): string {
    const resumed = this.resume();
    return this.parser.push(written).reduce((all, piece) => all + this.translate(piece), resumed);
  }

  resume(): string {
    if (!this.isPaused) return '';
    this.isPaused = false;
    const screen = this.drawing === undefined ? '' : ENTER_SCREEN + this.drawing;
    return screen + (this.style.parameters && this.styleSequence());
  }

  pause(): string {
    if (this.isPaused) return '';
    const screen = this.drawing === undefined ? '' : LEAVE_SCREEN;
    const plain = this.hasColour && (screen || this.style.parameters) ? `${CSI}m` : '';
    const newline = this.isMidLine ? '\n' : '';
    this.isPaused = true;
    this.isMidLine = false;
    this.ownLines = 0;
    return screen + plain + newline;
  }

  end(): string {
    const rest = this.parser.end();
    const unfinished = rest ? this.resume() + this.translate({ kind: 'text', text: rest }) : '';
    const last = unfinished + this.pause();
    this.drawing = undefined;
    this.style.reset();
    return last;
  }

  private styleSequence(): string {
    const { parameters } = this.style;
    return this.hasColour ? `${CSI}0${parameters && ';'}${parameters}m` : '';
  }

  private translate(piece: Piece): string {
    if (piece.kind === 'style') this.style.apply(piece.parameters);
    const modes = piece.kind === 'control' && /^[hl]$/.test(piece.final) ? privateModes(piece) : [];
    if (modes.some((mode) => SCREEN_MODES.includes(mode)))
      return this.chooseScreen(piece.text.endsWith('h'));
    if (this.drawing === undefined) return this.inLines(piece);
    const drawn = this.onScreen(piece, modes);
    this.drawing += drawn;
    if (this.drawing.length > DRAWING_LIMIT) {
      const start = this.drawing.indexOf(ESC, DRAWING_LIMIT / 2);
      this.drawing = start < 0 ? '' : this.drawing.slice(start);
    }
    return drawn;
  }

  private chooseScreen(isAlternate: boolean): string {
    if (isAlternate === (this.drawing !== undefined)) return '';
    this.drawing = isAlternate ? '' : undefined;
    return (isAlternate ? ENTER_SCREEN : LEAVE_SCREEN) + this.styleSequence();
  }

  /** What to write for a piece while the program is on the alternate screen. */
  private onScreen(piece: Piece, modes: string[]): string {
    const { text } = piece;
    switch (piece.kind) {
      case 'text':
        // Our terminal adds a return to each line feed, and a bare one must keep its column.
        return harmlessButForMotions(text).replace(/(?<!\r)\n/g, `${ESC}D`);
      case 'style':
        return this.styleSequence();
      case 'escape':
        return DRAWING_ESCAPES.includes(text) ? text : '';
      case 'control': {
        const { parameters, final } = piece;
        const erasesHistory = final === 'J' && Number(parameters.split(';')[0]) > 2;
        const isEdit = /^\d*(;\d*)?$/.test(parameters) && ANYWHERE.test(final) && !erasesHistory;
        const isInsertMode = parameters === '4' && /^[hl]$/.test(final);
        const allowed = modes.filter((mode) => DRAWING_MODES.includes(mode));
        if (allowed.length > 0) return `${CSI}?${allowed.join(';')}${final}`;
        return isEdit || isInsertMode ? text : '';
      }
      default:
        return '';
    }
  }

  /** What to write for a piece on the ordinary screen, which also has ldb's own text. */
  private inLines(piece: Piece): string {
    if (piece.kind === 'style') return this.styleSequence();
    if (piece.kind === 'text') {
      const lines = piece.text.split('\n');
      this.ownLines += lines.length - 1;
      this.isMidLine = /[^\r]/.test(lines.at(-1) ?? '') || (lines.length === 1 && this.isMidLine);
      return harmlessButForMotions(piece.text.replaceAll('\r\n', '\n'));
    }
    if (piece.kind !== 'control') return '';
    const { parameters, final, text } = piece;
    // A place on the screen may be on a line of ldb's, so what was meant for it starts a new line.
    if (/^[Hfd]$/.test(final))
      return this.isMidLine ? this.inLines({ kind: 'text', text: '\n' }) : '';
    if (!/^\d*$/.test(parameters)) return '';
    if (final === 'A' || final === 'F') {
      const count = Math.min(repeatCount(parameters), this.ownLines);
      this.ownLines -= count;
      return count > 0 ? `${CSI}${count}${final}` : '';
    }
    const erasesBelow = final === 'J' && Number(parameters) === 0;
    return WITHIN_LINE.test(final) || erasesBelow ? text : '';
  }
}

function privateModes({ parameters }: { parameters: string }): string[] {
  return parameters.startsWith('?') ? parameters.slice(1).split(';') : [];
}
