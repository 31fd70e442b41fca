// Where a command stands among the commands that are running it.

export interface Context {
  /** How many commands it is within. */
  depth: number;
  isInBlock?: boolean;
  /** Those of the user's command that it is part of. */
  arguments?: string[] | undefined;
  /** The innermost `while`, which `loop_break` and `loop_continue` tell to leave its body. */
  loop?: { exit?: 'break' | 'continue' | undefined } | undefined;
  /** It is part of a breakpoint's actions, so those of any stop that it leads to must wait. */
  isAction?: boolean;
  /** Within something that may repeat for ever: the count of Ctrl-Cs when that began. */
  interruptions?: number | undefined;
}

export const OUTERMOST: Context = { depth: 0 };
