// What is fixed when a session is opened.

export interface SessionOptions {
  sysroot?: string | undefined;
  /** An exported symbol table for the program. */
  symtab?: string | undefined;
  /** Where a started program reads from: its terminal, ldb's own input, or nothing. */
  input?: 'terminal' | 'shared' | 'none';
  /** False if only records are wanted, which saves printing each frame's arguments. */
  wantsText?: boolean;
  /** False for a script, whose commands wait for downloads that a person would not. */
  isInteractive?: boolean;
  /** The front end remembers breakpoints from session to session, so ldb saves and restores
   * none. */
  keepsOwnBreakpoints?: boolean;
}

/** How `run` starts a parallel job. Each is empty unless it has been set. */
export interface JobOptions {
  launcher: string;
  address: string;
  nub: string;
  /** `ldb` or `launcher`. */
  output: string;
}
