// The statements that begin at an address, and the function and block that each is in.
//
// gcc marks the beginning of every statement, even one that is left with no code, so several may
// share an address. It gives scopes only addresses, and not views, so which of the scopes that meet
// at an address a statement is in has to be worked out from their lines. Other compilers mark
// instructions, and a statement is then in the scopes that its instruction is in.

import type { LineRow } from './lines.ts';
import type { Procedure } from './procedure.ts';
import type { Scope } from './scope.ts';
import type { Entry } from './symbol.ts';
import { TYPE_DEPTH_LIMIT } from './type.ts';

/** Why a row that is marked as a statement has nothing to show: it is a function's head, just
 * before its first statement; or a declaration that has no code and gives no visible value. */
export type Idleness = 'head' | 'declaration';

export interface Statement {
  row: LineRow;
  /** The scopes that it is in, from the procedure inwards. */
  chain: Scope[];
  idle?: Idleness | undefined;
}

/** The procedure or inlined copy that a chain of scopes ends in. */
export const bodyOf = (chain: Scope[]): Scope | undefined =>
  chain.findLast((scope) => scope.isInlined) ?? chain[0];

/** gcc may split the later part of a function off, and then inline it back. That looks like a call
 * of the function, made from its own head. */
export function isRestOf(outer: Scope, copy: Scope): boolean {
  const { callPlace: call, place: head } = copy;
  return (
    copy.name === outer.name && !!head && call?.line === head.line && call.column === head.column
  );
}

/** The chains to the procedure, and to each inlined copy that has code or a statement here. */
function bodiesAt(procedure: Procedure, address: number): Scope[][] {
  const chains: Scope[][] = [[procedure]];
  for (const chain of chains) {
    const children = chain.length < TYPE_DEPTH_LIMIT ? chain.at(-1)?.children() : undefined;
    for (const child of children ?? []) if (child.touches(address)) chains.push([...chain, child]);
  }
  return chains.filter((chain) => chain.length === 1 || chain.at(-1)?.isInlined);
}

/** Reasons to think that a row is in a body, the weightiest first; none if it cannot be. */
function evidence(chain: Scope[], { address, view, file, line }: LineRow): number[] | undefined {
  const body = chain.at(-1);
  const head = body?.place;
  if (!body || head?.file !== file || head.line > line) return undefined;
  const entryViews = chain.flatMap((scope) =>
    scope.isInlined && scope.entry === address ? (scope.entryView ?? []) : [],
  );
  const entry = body.entry ?? address;
  // A line is in the last function that starts before it. The rest tell its copies apart.
  return [
    head.line,
    entryViews.every((entryView) => entryView <= view) ? 1 : 0,
    Math.max(-1, ...entryViews),
    body.emptyRanges().includes(address) ? 1 : 0,
    entry <= address ? entry - address : Number.MIN_SAFE_INTEGER,
  ];
}

function likeliest(bodies: Scope[][], row: LineRow): Scope[] | undefined {
  let best: { chain: Scope[]; reasons: number[] } | undefined;
  for (const chain of bodies) {
    const reasons = evidence(chain, row);
    const lead = reasons?.map((reason, i) => reason - (best?.reasons[i] ?? 0)).find(Boolean) ?? 0;
    if (reasons && (!best || lead > 0)) best = { chain, reasons };
  }
  return best?.chain;
}

const declarationLines = (block: Scope, file: string): number[] =>
  block.symbols().flatMap(({ place }) => (place?.file === file ? [place.line] : []));

/** Whether a row of a function is in a block of that function which touches its address. */
function isInBlock(procedure: Procedure, block: Scope, body: Scope, row: LineRow): boolean {
  const { address, file, line, column } = row;
  if (block.ranges().some(([low, high]) => low < address && address < high)) return true;
  const declarations = declarationLines(block, file);
  if (declarations.length === 0) return true;
  const first = Math.min(...declarations);
  if (line < first) return false;
  if (line <= Math.max(...declarations)) return true;

  const { lines } = procedure.unit;
  const isOwnInstruction = (each: LineRow): boolean =>
    each.isLast && each.file === file && bodyOf(procedure.chainAt(each.address)) === body;
  const own = block.ranges().flatMap((range) => lines.within(range).filter(isOwnInstruction));
  const last = [...declarations, ...own.map((each) => each.line)].reduce((a, b) => Math.max(a, b));
  if (line <= last) return true;
  // Nothing says where a block ends in the source. Past its last instruction, indentation tells.
  const known = procedure
    .rows()
    .filter((each) => each.isStatement && each.file === file)
    .filter((each) => each.line >= first && each.line <= last);
  const indent = known.reduce((least, each) => Math.min(least, each.column), known[0]?.column ?? 0);
  // A loop that declares its counter is itself at that indentation, and so is what follows it.
  const isLoop = known.some((each) => each.line === first && each.column !== indent);
  return isLoop ? column > indent : column >= indent;
}

/** The blocks of a function that a row of it is in, from the outside in. */
function blocksAround(procedure: Procedure, body: Scope, row: LineRow): Scope[] {
  const start = (block: Scope): number => Math.min(row.line, ...declarationLines(block, row.file));
  const blocks: Scope[] = [];
  for (let scope = body; blocks.length < TYPE_DEPTH_LIMIT; ) {
    const [inner] = scope
      .children()
      .filter((child) => !child.isInlined && child.touches(row.address))
      .filter((child) => isInBlock(procedure, child, body, row))
      .sort((a, b) => start(b) - start(a));
    if (!inner) break;
    blocks.push(inner);
    scope = inner;
  }
  return blocks;
}

/** Whether a variable takes another location between one view of an address and a later one. */
export function movesBetween({ where }: Entry, address: number, from: number, to: number): boolean {
  return where?.alternativeAt(address, from) !== where?.alternativeAt(address, to);
}

/** gcc marks a declaration such as `int n;` too, though it does nothing. */
function isIdleDeclaration(procedure: Procedure, scope: Scope, row: LineRow): boolean {
  const isOnLine = ({ file = '', line = 0 } = {}): boolean =>
    line === row.line && file === row.file;
  const declared = scope.symbols().filter(({ place }) => isOnLine(place));
  const getsValue = (symbol: Entry): boolean =>
    symbol.where?.constant?.[0]?.name === 'implicit_value' ||
    movesBetween(symbol, row.address, row.view, row.view + 1);
  if (row.isLast || declared.length === 0 || declared.some(getsValue)) return false;
  const isMoreOfLine = (each: LineRow): boolean =>
    isOnLine(each) && (each.isLast || each.column !== row.column);
  return !procedure.rows().some(isMoreOfLine);
}

/** The row that stands for a function's entry, and not for any statement in it. */
function isHead(body: Scope, row: LineRow): boolean {
  if (body.entry !== row.address) return false;
  return body.isInlined ? row.view === body.entryView && row.line === body.place?.line : !row.view;
}

function markedStatements(procedure: Procedure, rows: LineRow[], address: number): Statement[] {
  const bodies = bodiesAt(procedure, address);
  const found = rows.map((row) => {
    const outer = likeliest(bodies, row);
    const body = outer?.at(-1);
    const chain = outer && body && [...outer, ...blocksAround(procedure, body, row)];
    return { row, chain: chain ?? procedure.chainAt(address) };
  });
  return found.map(({ row, chain }, i): Statement => {
    const body = bodyOf(chain) ?? procedure;
    if (isHead(body, row))
      return { row, chain, idle: found[i + 1]?.chain.includes(body) ? 'head' : undefined };
    const isIdle = isIdleDeclaration(procedure, chain.at(-1) ?? body, row);
    return { row, chain, idle: isIdle ? 'declaration' : undefined };
  });
}

/** Copies of a one-line function may follow each other with no row between them. The first
 * instruction of such a copy stands for its statements. */
function unmarkedEntry(procedure: Procedure, chain: Scope[], address: number): LineRow | undefined {
  const { lines } = procedure.unit;
  const hasStatement = (copy: Scope): boolean =>
    copy.ranges().some((range) => lines.within(range).some((row) => row.isStatement));
  const copy = chain.find(
    (each) => each.isInlined && each.entry === address && !hasStatement(each),
  );
  return copy && lines.at(address);
}

/** In the order in which they begin. */
export function statementsAt(procedure: Procedure, address: number): Statement[] {
  const rows = procedure.unit.lines.within([address, address + 1]).filter((row) => row.isStatement);
  if (procedure.marksStatements()) {
    return rows.length > 0 ? markedStatements(procedure, rows, address) : [];
  }
  // clang may count the prologue as part of the inlined call that comes first.
  const isPrologue = address === procedure.entry && procedure.bodyStart() !== address;
  const chain = isPrologue ? [procedure] : procedure.chainAt(address);
  const row = rows.at(-1) ?? unmarkedEntry(procedure, chain, address);
  return row ? [{ row, chain }] : [];
}
