// What the engine tells its front ends. The records are those of `--json`.

export interface FrameRecord {
  index: number;
  function: string | null;
  file: string | null;
  line: number | null;
  column: number | null;
  pc: string;
  inlined: boolean;
  method: string;
  /** Present if the method may have been misled. */
  guess?: true;
  /** Present if recorded calls show that its return address has been overwritten. */
  overwritten?: true;
  /** For the frame that marks a call made by the debugger: its expression. */
  call?: string;
}

export interface ValueRecord {
  expression: string;
  ctype: string;
  text: string;
}

export interface BreakpointRecord {
  id: number;
  kind: 'break' | 'trace' | 'dprintf' | 'watch' | 'rwatch' | 'awatch' | 'catch';
  location: string;
  enabled: boolean;
  condition: string | null;
  hits: number;
  pending: boolean;
  /** Present if it is for one process only. */
  process?: number;
  /** The lines that `commands` gave it. */
  actions?: string[];
  /** How many of its hits a trace has counted and not reported. */
  dropped?: number;
}

/** What carries out a breakpoint's condition, skips or trace just now, where a patch might. */
export interface MethodRecord {
  id: number;
  method: 'patch' | 'trap' | 'mixed';
  whyTrap?: string;
}

/** A thread that is blocked, and what on. */
export interface WaitRecord {
  thread: number;
  /** Its variable's name, or else its address. */
  lock: string;
  /** The thread that holds it, or that is being joined. */
  owner: number | null;
  kind: 'mutex' | 'rwlock' | 'condition' | 'join' | 'semaphore' | 'barrier' | 'once' | 'futex';
  address: string;
  /** The function whose local variable the name begins with. */
  scope?: string;
  /** The kernel's id of the holder, even if that is no thread of the process. */
  ownerId?: number;
  readers?: number;
  timed: boolean;
  deadlocked: boolean;
  /** The waiter's innermost frame in the user's own code. */
  frame: FrameRecord | null;
}

export type StopReason =
  | 'breakpoint'
  | 'watch'
  | 'catch'
  | 'scope'
  | 'step'
  | 'finish'
  | 'signal'
  | 'interrupt'
  | 'attach'
  | 'exception'
  | 'panic'
  | 'unwound';

export interface StopDetails {
  signal?: string;
  /** Of a fault. */
  address?: string;
  cause?: string;
  /** What the C library said before it aborted, such as the assertion that failed. */
  said?: string;
  /** One that is thrown, is caught, escapes a call, or has ended the program. */
  exception?: { type: string; message: string | null };
  /** In an interactive session, the user's innermost frame, if the stop is deeper, in a library. */
  userFrame?: FrameRecord;
  /** Of a watched expression. */
  old?: string;
  new?: string;
  /** Of a catchpoint's event: a system call, a fork, an exec, or a change of libraries. */
  syscall?: string;
  returning?: boolean;
  child?: number;
  program?: string;
  libraries?: string[];
  returned?: Omit<ValueRecord, 'expression'>;
  /** Why a breakpoint's condition could not be evaluated. */
  failure?: string;
}

/** Which process a record is about. It is empty unless there are several. */
export interface Source {
  process?: number;
  rank?: number;
}

export interface ProcessRecord {
  id: number;
  program: string | null;
  pid: number | null;
  /** A `slow` one does not answer. One is `disconnected` until it has had a process. */
  state: 'disconnected' | 'running' | 'stopped' | 'core' | 'slow' | 'exited' | 'lost';
  rank?: number;
  current: boolean;
}

export interface MemberRecord {
  process: number;
  thread: number;
  rank?: number;
}

/** Threads whose stacks are equal. */
export interface StackGroupRecord {
  /** Those of the first member. The others' differ only in their `pc` and `column`. */
  frames: FrameRecord[];
  members: MemberRecord[];
  complete: boolean;
  why?: string;
}

export interface StopRecord extends StopDetails, Source {
  type: 'stop';
  reason: StopReason;
  thread: number;
  depth: number;
  frame: FrameRecord;
  breakpoints?: number[];
}

export type EngineRecord =
  | StopRecord
  | ({ type: 'exit'; code: number } & Source)
  | ({ type: 'exit'; signal: string } & Source)
  | ({ type: 'output'; text: string } & Source)
  | { type: 'processes'; processes: ProcessRecord[] }
  | ({ type: 'value' } & ValueRecord)
  | { type: 'stack'; frames: FrameRecord[]; complete: boolean; why?: string }
  /** The `missing` processes did not answer. */
  | { type: 'stacks'; groups: StackGroupRecord[]; missing?: Source[] }
  | { type: 'locks'; waits: WaitRecord[]; deadlock: boolean }
  | { type: 'breakpoints'; breakpoints: BreakpointRecord[]; methods?: MethodRecord[] }
  | ({
      type: 'trace';
      id: number;
      thread: number;
      time: number;
      file: string | null;
      line: number | null;
      values: ValueRecord[];
    } & Source)
  | { type: 'error'; message: string }
  /** The optional fields say what the text is about: a display, a signal, or records missed. */
  | {
      type: 'message';
      text: string;
      display?: number;
      signal?: string;
      thread?: number;
      process?: number;
      missed?: number;
      /** A script or a shell has printed it. */
      printed?: true;
      shell?: true;
    };
