// Which panes share a place and a column, and how much room each has, whatever the terminal's size.

import type { PaneName } from '../keymap/keymap.ts';

/** Panes that show one at a time, and their weight when the column's height is shared out. */
export interface Group {
  panes: PaneName[];
  share: number;
}

/** Each from the top down. Either may be empty. The Disassembly pane is in neither, since its
 * place is beside the source. */
export type Columns = [left: Group[], right: Group[]];

/** What the user has chosen. Whatever is absent follows the terminal's size. */
export interface Arrangement {
  hidden: PaneName[];
  columns?: Columns | undefined;
  /** The right column's fraction of the width. */
  rightWidth?: number | undefined;
}

export const USUAL: Arrangement = { hidden: ['Disassembly'] };

/** These have no place of their own: each is a tab beside another pane, when it is of use. */
export const GUESTS = new Map<PaneName, PaneName>([
  ['Processes', 'Threads'],
  ['Stacks', 'Source'],
]);

/** The pane whose place a pane has, which for most is itself. */
export const hostOf = (name: PaneName): PaneName => GUESTS.get(name) ?? name;

/** Answers and the prompt need the one; the finder and the help take the other's place. */
export const ALWAYS_SHOWN: PaneName[] = ['Console', 'Source'];

const group = (share: number, ...panes: PaneName[]): Group => ({ panes, share });

function usualRight(height: number): Group[] {
  if (height >= 38) {
    return [
      group(12, 'Variables'),
      group(9, 'Stack'),
      group(10, 'Registers', 'Threads'),
      group(6, 'Breakpoints'),
      group(9, 'Events'),
    ];
  }
  if (height >= 20) {
    return [
      group(8, 'Variables'),
      group(6, 'Stack'),
      group(5, 'Registers', 'Threads'),
      group(5, 'Breakpoints', 'Events'),
    ];
  }
  return [
    group(1, 'Variables', 'Registers'),
    group(1, 'Stack', 'Breakpoints', 'Events', 'Threads'),
  ];
}

export function columnsOf({ columns }: Arrangement, height: number): Columns {
  if (columns) return columns;
  const lines = Math.max(4, Math.round(height * 0.31));
  const main = group(Math.max(height - lines, 1), 'Source', 'Program', 'Memory');
  return [[main, group(lines, 'Console')], usualRight(height)];
}

export function rightWidthOf({ rightWidth }: Arrangement, width: number): number {
  return rightWidth ?? Math.min(width < 120 ? 0.36 : 0.4, 84 / width);
}

export const totalShare = (groups: Group[]): number =>
  groups.reduce((sum, { share }) => sum + share, 0);

export const holding =
  (name: PaneName) =>
  ({ panes }: { panes: PaneName[] }): boolean =>
    panes.includes(name);

/** A group that has no pane left gives up its place. */
export function without(columns: Columns, names: PaneName[]): Columns {
  const rest = (groups: Group[]): Group[] =>
    groups
      .map(({ panes, share }) => ({ panes: panes.filter((name) => !names.includes(name)), share }))
      .filter(({ panes }) => panes.length > 0);
  return [rest(columns[0]), rest(columns[1])];
}
