// The breakpoints, as a list shows them.

import type { BreakpointRecord } from '../records/records.ts';
import type { ViewNeeds } from './needs.ts';

export interface BreakpointRow {
  readonly id: number;
  readonly kind: BreakpointRecord['kind'];
  /** As the user gave it. */
  readonly locationText: string;
  readonly enabled: boolean;
  readonly isPending: boolean;
  readonly condition: string | undefined;
  readonly thread: number | undefined;
  readonly hits: number;
  readonly skips: number;
  readonly tag: string | undefined;
}

/** The rows are live: their counts go on changing as the program runs. */
export const breakpointRows = ({ breakpoints }: ViewNeeds): BreakpointRow[] => breakpoints.all;
