// The file in which the user's arrangement of the panes is remembered.

import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { LdbError, systemCause } from '../../base/errors.ts';
import { writeWhole } from '../../base/files.ts';
import { stateFolder } from '../../base/paths.ts';
import { decodeText } from '../../base/text.ts';
import { PANE_NAMES } from '../keymap/keymap.ts';
import {
  ALWAYS_SHOWN,
  type Arrangement,
  type Columns,
  type Group,
  GUESTS,
  USUAL,
} from './arrangement.ts';

const VERSION = 1;

const isPaneList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((name) => PANE_NAMES.includes(name));

const isBetween = (value: unknown, low: number, high: number): boolean =>
  typeof value === 'number' && value > low && value < high;

function isGroup(value: unknown): value is Group {
  const { panes, share } = Object(value);
  if (!isPaneList(panes) || !isBetween(share, 0, Number.MAX_SAFE_INTEGER)) return false;
  return panes.length === 1 || (panes.length > 1 && !panes.includes('Console'));
}

function areColumns(value: unknown): value is Columns {
  const isColumn = (each: unknown): boolean => Array.isArray(each) && each.every(isGroup);
  if (!Array.isArray(value) || value.length !== 2 || !value.every(isColumn)) return false;
  const placed = value.flat().flatMap(({ panes }: Group) => panes);
  return (
    [...placed, 'Disassembly', ...GUESTS.keys()].sort().join() === PANE_NAMES.toSorted().join()
  );
}

/** Gives the arrangement, or what is wrong with the text. */
function parse(text: string): Arrangement | string {
  let stored: unknown;
  try {
    stored = JSON.parse(text);
  } catch {
    return 'it is not JSON';
  }
  const { version, hidden, columns, rightWidth, ...unknown } = Object(stored);
  if (isBetween(version, VERSION, Number.POSITIVE_INFINITY))
    throw new LdbError('a newer ldb wrote it');
  const [stray] = Object.keys(unknown);
  if (version !== VERSION) return 'it has no version';
  if (stray !== undefined) return `it has a field called ${stray}`;
  if (!isPaneList(hidden) || ALWAYS_SHOWN.some((name) => hidden.includes(name)))
    return 'hidden is no list of panes that can be hidden';
  if (columns !== undefined && !areColumns(columns))
    return 'its columns do not give each pane one place and a share';
  if (rightWidth !== undefined && !isBetween(rightWidth, 0, 1)) return 'rightWidth is no fraction';
  return { hidden, columns, rightWidth };
}

export class StoredLayout {
  /** False once the file has proved unusable, after which it is left alone. */
  private isUsable = true;

  constructor(
    private readonly warn: (message: string) => void,
    private readonly path = join(stateFolder(), 'layout.json'),
  ) {}

  private giveUp(error: unknown): void {
    this.isUsable = false;
    this.warn(`the layout will not be remembered in ${this.path}: ${systemCause(error)}`);
  }

  read(): Arrangement {
    const { path } = this;
    try {
      const parsed = existsSync(path) ? parse(decodeText(readFileSync(path))) : USUAL;
      if (typeof parsed !== 'string') return parsed;
      const aside = `${path}.damaged-${Date.now()}`;
      renameSync(path, aside);
      this.warn(`the saved layout is damaged (${parsed}), and is now ${aside}`);
    } catch (error) {
      this.giveUp(error);
    }
    return USUAL;
  }

  write(arrangement: Arrangement): void {
    if (!this.isUsable) return;
    try {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      writeWhole(this.path, `${JSON.stringify({ version: VERSION, ...arrangement }, null, 2)}\n`);
    } catch (error) {
      this.giveUp(error);
    }
  }
}
