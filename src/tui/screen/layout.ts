// Where each pane goes, for an arrangement and a size of terminal. Panes stay put while stepping.

import type { PaneName } from '../keymap/keymap.ts';
import { clamp } from '../panes/pane.ts';
import {
  type Arrangement,
  type Columns,
  columnsOf,
  type Group,
  holding,
  rightWidthOf,
  totalShare,
  without,
} from './arrangement.ts';

export const SMALLEST = { columns: 40, rows: 12 };
/** A screen narrower than this has one column. */
export const TWO_COLUMNS = 72;
export const NARROWEST_COLUMN = 20;
/** Of a slot, with its title. */
export const LOWEST_SLOT = 3;
/** Source and disassembly take the screen's whole width if their column is narrower than this. */
const ROOM_FOR_TWO = 110;

interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** A rectangle, title included, that shows one of its panes at a time. Unless it is at the
 * screen's left edge, a dividing line runs just left of it. */
export interface Slot extends Rectangle {
  panes: PaneName[];
}

/** What changes the layout for a while, and is not remembered. */
export interface Emphasis {
  zoomed?: PaneName | undefined;
  /** The height that the console would need for a long answer. */
  consoleHeight?: number;
}

const isConsole = holding('Console');

/** Joins groups from the bottom up until there are no more than `most`. The console stays alone. */
function joined(groups: Group[], most: number): Group[] {
  const [last, before] = groups.filter((each) => !isConsole(each)).reverse();
  if (groups.length <= most || !last || !before) return groups;
  const both = { panes: [...before.panes, ...last.panes], share: before.share };
  const fewer = groups.map((each) => (each === before ? both : each));
  return joined(fewer.toSpliced(groups.indexOf(last), 1), most);
}

function stacked(wanted: Group[], area: Rectangle): Slot[] {
  const groups = joined(wanted, Math.floor(area.height / (LOWEST_SLOT + 1)));
  let bottom = 0;
  return groups.map(({ panes }, i) => {
    const top = bottom;
    const fair = (area.height * totalShare(groups.slice(0, i + 1))) / totalShare(groups);
    const roomBelow = LOWEST_SLOT * (groups.length - 1 - i);
    bottom = clamp(Math.round(fair), top + LOWEST_SLOT, area.height - roomBelow);
    return { ...area, panes, y: area.y + top, height: bottom - top };
  });
}

/** Every pane but the console as a tab of one group. */
function inOneColumn(columns: Columns): Group[] {
  const own = columns.find((groups) => groups.some(isConsole)) ?? [];
  const below = own.filter(isConsole);
  const panes = without(columns, ['Console']).flatMap((groups) => groups.flatMap((g) => g.panes));
  const share = totalShare(own) - totalShare(below) || 2 * totalShare(below) || 1;
  return panes.length > 0 ? [{ panes, share }, ...below] : below;
}

function sideBySide(columns: Columns, rightFraction: number, area: Rectangle): Slot[] {
  const [left, right] = columns;
  if (area.height < LOWEST_SLOT) return [];
  if (area.width < TWO_COLUMNS) return stacked(inOneColumn(columns), area);
  if (left.length === 0 || right.length === 0) return stacked([...left, ...right], area);
  const widest = area.width - NARROWEST_COLUMN - 1;
  const width = clamp(Math.round(area.width * rightFraction), NARROWEST_COLUMN, widest);
  return [
    ...stacked(left, { ...area, width: area.width - width - 1 }),
    ...stacked(right, { ...area, x: area.width - width, width }),
  ];
}

function besideDisassembly(source: Slot): Slot[] {
  const width = source.width >> 1;
  return [
    { ...source, width: source.width - width - 1 },
    { ...source, panes: ['Disassembly'], x: source.x + source.width - width, width },
  ];
}

function arranged(
  columns: Columns,
  rightFraction: number,
  area: Rectangle,
  hasDisassembly: boolean,
): Slot[] {
  const slots = sideBySide(columns, rightFraction, area);
  const source = slots.find(holding('Source'));
  if (!hasDisassembly || !source) return slots;
  if (source.width >= Math.min(ROOM_FOR_TWO, area.width))
    return slots.flatMap((slot) => (slot === source ? besideDisassembly(slot) : slot));
  // The pair goes on top, and the other panes share what is left.
  const rest = without(columns, source.panes);
  const needed = Math.max(...rest.map((groups) => Math.min(groups.length, 2))) * LOWEST_SLOT;
  const spare = Math.max(area.height - source.height, Math.round(area.height / 3), needed);
  const height = area.height - spare >= LOWEST_SLOT ? area.height - spare : area.height;
  const below = { ...area, y: area.y + height, height: area.height - height };
  return [
    ...besideDisassembly({ ...area, panes: source.panes, height }),
    ...sideBySide(rest, rightFraction, below),
  ];
}

/** From left to right. The screen's first row is the status line, and its last the hints. */
export function layOut(
  size: { columns: number; rows: number },
  arrangement: Arrangement,
  { zoomed, consoleHeight = 0 }: Emphasis = {},
): Slot[] {
  const whole = { x: 0, y: 1, width: size.columns, height: size.rows - 2 };
  if (zoomed === 'Console') return [{ ...whole, panes: ['Console'] }];
  const { hidden } = arrangement;
  const fill = (area: Rectangle, leftOut: PaneName[]): Slot[] => {
    if (zoomed) return [{ ...area, panes: [zoomed] }];
    const columns = without(columnsOf(arrangement, whole.height), leftOut);
    const rightFraction = rightWidthOf(arrangement, whole.width);
    const slots = arranged(columns, rightFraction, area, !hidden.includes('Disassembly'));
    return slots.sort((a, b) => a.x - b.x);
  };
  const aboveConsole = (lines: number): Slot[] => {
    const height = whole.height - lines;
    return [
      ...fill({ ...whole, height }, [...hidden, 'Console']),
      { ...whole, panes: ['Console'], y: whole.y + height, height: lines },
    ];
  };
  const usual = zoomed ? aboveConsole(Math.min(6, whole.height >> 1)) : fill(whole, hidden);
  const grown = Math.min(consoleHeight, Math.floor((whole.height * 2) / 3));
  return grown > (usual.find(isConsole)?.height ?? 0) ? aboveConsole(grown) : usual;
}
