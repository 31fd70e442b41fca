// What the keys that copy take from each pane. It is whole, even where the pane shows only part.

import { columns, harmless, plural } from '../../base/text.ts';
import type { StackRow } from '../../engine/index.ts';
import { ListPane } from '../panes/pane.ts';
import { SourcePane } from '../panes/source.ts';
import { textOf } from '../text/row.ts';
import type { Screen } from './screen.ts';

/** Terminals ignore a longer request, some of them without its end. */
const BYTE_LIMIT = 74_000;
const FRAME_LIMIT = 500;

function stackLine(row: StackRow): string[] {
  if (row.kind === 'divider' || row.kind === 'end') return [`#${row.index}`, `<${row.text}>`];
  if (row.kind !== 'frame') return ['…'];
  const notes = row.notes.map((note) => ` [${note}]`).join('');
  return [
    `#${row.index}`,
    `${row.name}(${row.arguments})${row.place && ` at ${row.place}`}${notes}`,
  ];
}

export async function stackText({ session }: Screen): Promise<string | undefined> {
  if (session.status.isRunningLong) return undefined;
  const everything = { reach: FRAME_LIMIT, unfolded: () => true, isInView: () => true };
  const rows = await session.inTurn(() => session.views.stackRows(everything));
  return rows && columns(rows.map(stackLine)).join('\n');
}

async function valueText({ session, panes }: Screen): Promise<string | undefined> {
  const { expression, text, label, kind } = panes.Variables.current ?? {};
  if (kind) return label;
  if (!expression || !text?.includes('...')) return text;
  return (await session.inTurn(() => session.views.valueText(expression))) ?? text;
}

/** The value, line or stack that the chosen pane is at. */
export async function chosenText(screen: Screen): Promise<string | undefined> {
  const { pane, panes, session } = screen;
  if (pane.needsStop && session.status.isRunningLong) return undefined;
  if (pane instanceof SourcePane) return pane.listing?.text(pane.line);
  if (pane === panes.Stack) return stackText(screen);
  if (pane === panes.Variables) return valueText(screen);
  if (pane === panes.Registers) return panes.Registers.current?.value;
  if (pane === panes.Console) return panes.Console.answerText;
  const rows = pane instanceof ListPane ? [pane.currentRow] : pane.rows();
  return rows
    .map((row) => textOf(row).trimEnd())
    .join('\n')
    .trim();
}

/** Gives what to tell the user. No terminal says whether it has obeyed. */
export function copy(given: string | undefined, toClipboard: (text: string) => void): string {
  if (!given) return 'there is nothing here to copy';
  const text = harmless(given);
  if (Buffer.byteLength(text) > BYTE_LIMIT)
    return 'this is too long for the clipboard; :pipe COMMAND | cat > FILE saves it';
  toClipboard(text);
  const lines = text.split('\n');
  return `sent to the clipboard: ${lines.length > 1 ? plural(lines.length, 'line') : text.trim()}`;
}
