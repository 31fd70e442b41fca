// What the user has set, apart from the printing options, which are PostScript variables.

import type { Redirections } from '../wire/nub/tracer.ts';
import { SignalTable } from './signals.ts';

export class Settings {
  arguments: string[] = [];
  redirections: Redirections = {};
  readonly environment = new Map(
    Object.entries(process.env).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, value] as const],
    ),
  );
  readonly signals = new SignalTable();
  followChild = false;
  /** Whether other threads run while one is stepped or called: always, never, or once it is slow. */
  schedulerLocking: 'off' | 'on' | 'auto' = 'auto';
  /** Whether a breakpoint may wait for a library; `auto` if the program could load one. */
  pendingBreakpoints: 'off' | 'on' | 'auto' = 'auto';
  stepBy: 'line' | 'point' = 'line';
  pastMain = false;
  debugFolders: string[] = [];
  /** Of the program's terminal. */
  rows = 24;
  columns = 80;
}
