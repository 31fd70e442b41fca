// What the user has set, apart from the printing options, which are PostScript variables.

import { inheritedEnvironment } from '../../base/inheritance.ts';
import type { Policy } from '../../wire/wire.ts';
import { METHOD_NAMES, type MethodName } from '../stack/methods/methods.ts';
import type { Recording } from '../stack/methods/recording.ts';
import { SignalTable } from './signals.ts';
import { Skips } from './skips.ts';

export class Settings {
  readonly environment = inheritedEnvironment();
  readonly signals = new SignalTable();
  /** With `both`, the parent is kept too. */
  followChild: boolean | 'both' = false;
  usesDebugRegisters = true;
  usesPatches = true;
  /** Whether a patched trace drops passes, or waits, when the debugger cannot keep up. */
  dropsTraces = false;
  /** Whether other threads run while one is stepped or called: always, never, or once it is
   * slow. With `step` they are held in steps alone. */
  schedulerLocking: 'off' | 'on' | 'auto' | 'step' = 'auto';
  /** Whether a breakpoint may wait for a library; `auto` if the program could load one. */
  pendingBreakpoints: 'off' | 'on' | 'auto' = 'auto';
  stepBy: 'line' | 'point' = 'line';
  readonly skips = new Skips();
  /** Whether steps pass through a language's standard library. */
  skipsLibrary = true;
  stopsAtPanic = true;
  pastMain = false;
  /** How many seconds a GDB stub's reply is waited for. */
  remoteTimeout = 10;
  /** Of instructions, on machines that have two. */
  syntax: 'att' | 'intel' = 'att';
  /** How many lines `list` shows. */
  listSize = 10;
  /** The methods of walking the stack, in the order in which they are tried. */
  unwind: MethodName[] = METHOD_NAMES;
  recording: Recording | undefined;
  debugFolders: string[] = [];
  /** Of the program's terminal. */
  rows = 24;
  columns = 80;

  /** The settings that a nub acts on by itself. */
  policy(): Policy {
    const { followChild } = this;
    const avoidsDebugRegisters = !this.usesDebugRegisters;
    return {
      ...this.signals.policy(followChild === true),
      avoidsDebugRegisters,
      keepsChildren: followChild === 'both',
    };
  }
}
