// Gathering lines into statements: commands, with the block that some have up to their `end`.

export interface Statement {
  line: string;
  /** Where it was written, to go before any error: `FILE:LINE: `. */
  origin: string;
  /** Present if it has a block. */
  body?: Statement[];
  /** What follows an `else`. */
  otherwise?: Statement[];
  /** Why it cannot be run. `origin` is then where the mistake is. */
  problem?: string;
}

/** What a line that opens a block begins. A block of text is kept as it is written. */
export interface BlockKind {
  name: string;
  holds: 'commands' | 'text';
  /** Its first line must say something after the name. */
  needs?: string | undefined;
}

/** What the command table says of a line. */
export type Classifier = (line: string) => BlockKind | 'plain' | 'unknown';

interface OpenBlock {
  kind: BlockKind;
  statement: Statement;
  /** Where its next statement goes. */
  statements: Statement[];
}

const NESTING_LIMIT = 250;
const KEYWORD = /^(end|else)(?:\s+#.*|(\s.*))?$/s;

export const isBlank = (line: string): boolean => /^\s*(#|$)/.test(line);

const isContinued = (line: string): boolean => /(?<!\\)(\\\\)*\\$/.test(line) && !isBlank(line);

/** Takes lines one at a time. A mistake anywhere in a block spoils the outermost one, which is
 * still read to its end, so that no line of it is taken for a command of its own. */
export class BlockReader {
  private open: OpenBlock[] = [];
  private mistake: Statement | undefined;
  /** The start of a line that goes on after a backslash. */
  private unfinished = '';

  constructor(private readonly classify: Classifier) {}

  /** How many blocks are open. */
  get depth(): number {
    return this.open.length;
  }

  /** Gives the statement that the line completes, if it completes one. */
  take(given: string, origin = '', mayContinue = this.depth > 0): Statement | undefined {
    const inner = this.open.at(-1);
    if (inner?.kind.holds === 'text' && given.trim() !== 'end') {
      inner.statements.push({ line: given.trimEnd(), origin });
      return undefined;
    }
    const whole = this.unfinished + given;
    this.unfinished = mayContinue && isContinued(whole) ? whole.slice(0, -1) : '';
    if (this.unfinished) return undefined;
    const statement = { line: trimmed(whole), origin };
    const [, keyword, extra] = KEYWORD.exec(statement.line) ?? [];
    if (keyword && !inner) return { ...statement, problem: `${keyword} is outside any block` };
    if (extra) this.spoil(statement, `nothing can follow ${keyword} on its line`);
    if (keyword === 'end') return this.close();
    if (keyword && inner) this.beginElse(inner, statement);
    else if (!inner || !isBlank(statement.line)) this.add(statement);
    return this.depth === 0 ? statement : undefined;
  }

  /** The input has ended. Gives what was left unfinished, which cannot be run if it is a block. */
  end(): Statement | undefined {
    const last = this.unfinished ? this.take('') : undefined;
    const [outermost] = this.open;
    if (outermost) this.spoil(outermost.statement, `${outermost.kind.name} has no end`);
    return last ?? this.finish();
  }

  private add(statement: Statement): void {
    this.open.at(-1)?.statements.push(statement);
    const kind = this.classify(statement.line);
    if (typeof kind === 'string') return;
    statement.body = [];
    this.open.push({ kind, statement, statements: statement.body });
    if (kind.needs) this.spoil(statement, `${kind.name} needs ${kind.needs}`);
    if (this.depth > NESTING_LIMIT) this.spoil(statement, 'blocks are nested too deeply');
  }

  private beginElse(block: OpenBlock, line: Statement): void {
    if (block.kind.name !== 'if') this.spoil(line, `else cannot be part of ${block.kind.name}`);
    else if (block.statement.otherwise) this.spoil(line, 'this if has an else already');
    block.statements = [];
    block.statement.otherwise = block.statements;
  }

  private close(): Statement | undefined {
    const { statement } = this.open.pop() ?? {};
    return this.depth > 0 ? undefined : (this.finish() ?? statement);
  }

  private spoil({ line, origin }: Statement, problem: string): void {
    this.mistake ??= { line, origin, problem: `${problem}; nothing of the block was run` };
  }

  private finish(): Statement | undefined {
    const { mistake } = this;
    this.open = [];
    this.mistake = undefined;
    return mistake;
  }
}

/** A space after a backslash stays, as in `echo a:\ `. */
export const trimmed = (line: string): string => line.trimStart().replace(/(?<![\\\s])\s+$/, '');

/** Every statement of a list, with those in its blocks. */
function* flattened(statements: Statement[]): Generator<Statement> {
  for (const statement of statements) {
    yield statement;
    yield* flattened([...(statement.body ?? []), ...(statement.otherwise ?? [])]);
  }
}

/**
 * The statements of a whole file. An `end` outside any block shows that a block was meant to be
 * opened by a command that ldb does not know, such as a misspelt `while`. All from that command to
 * the `end` becomes one statement that cannot be run.
 */
export function parseScript(
  lines: string[],
  originOf: (index: number) => string,
  classify: Classifier,
): Statement[] {
  const reader = new BlockReader(classify);
  const statements: Statement[] = [];
  const isDefinedHere = (line: string): boolean =>
    lines.some((each) => /^\s*def\w*\s+(\S+)/.exec(each)?.[1] === line.split(/\s/)[0]);
  const isUnknown = ({ line, problem }: Statement): boolean =>
    !problem && classify(line) === 'unknown' && !isDefinedHere(line);
  const unknownIn = (statement: Statement): Statement | undefined =>
    [...flattened([statement])].find(isUnknown);
  for (const [i, line] of lines.entries()) {
    const wasOutside = reader.depth === 0;
    const statement = reader.take(line, originOf(i), true);
    if (!statement) continue;
    const isStrayEnd = wasOutside && /^end\b/.test(statement.line) && !!statement.problem;
    const start = isStrayEnd ? statements.findLastIndex(unknownIn) : -1;
    const [first] = start < 0 ? [] : statements.splice(start);
    const opener = first && unknownIn(first);
    const name = opener?.line.split(/\s/)[0];
    const problem = `unknown command ${name}; nothing was run up to the end on line ${i + 1}`;
    statements.push(opener ? { line: opener.line, origin: opener.origin, problem } : statement);
  }
  const last = reader.end();
  return last ? [...statements, last] : statements;
}

/** Statements as they would be written in a file. */
export function linesOf(statements: Statement[]): string[] {
  const indented = (block: Statement[]): string[] => linesOf(block).map((line) => `  ${line}`);
  return statements.flatMap(({ line, body, otherwise }) => {
    if (!body) return [line];
    const alternative = otherwise ? ['else', ...indented(otherwise)] : [];
    return [line, ...indented(body), ...alternative, 'end'];
  });
}
