// The wire: the one small interface through which the debugger reaches a target.

import type { Trap } from '../arch/machine.ts';
import type { Patch } from '../arch/patch.ts';
import type { Slot } from '../arch/registers.ts';
import type { Blocks } from '../memory/cache.ts';
import type { RegisterValues } from '../memory/registers.ts';

export interface Signal {
  number: number;
  /** siginfo's si_code and si_addr. */
  code: number;
  address: bigint;
  /** In words, from a wire that has no siginfo. */
  cause?: string | undefined;
}

/** An access to some watched memory. Of `either`, it is not known whether it read or wrote. */
export interface Access {
  address: bigint;
  length: number;
  kind: 'read' | 'write' | 'either';
}

export interface StopEvent {
  kind: 'stop';
  /** `fork`: the target is now the child. `loss`: the thread that was being moved has ended.
   * `pause`: the program asked for a debugger. Those after it come only of `Catches`. */
  cause:
    | 'trap'
    | 'step'
    | 'signal'
    | 'interrupt'
    | 'watch'
    | 'exec'
    | 'fork'
    | 'loss'
    | 'pause'
    | 'syscall'
    | 'syscall-return'
    | 'new-fork'
    | 'new-vfork';
  /** The number of a caught system call, or the id of a caught child. */
  subject?: number;
  /** Counts the target's stops, so that a later debugger can tell whether one has been dealt
   * with. */
  serial: number;
  /** Threads are numbered from 1, and a number is never used again. */
  thread: number;
  signal: Signal;
  /** Whether some watched byte has changed, whatever the cause. */
  changed: boolean;
  /** The registers that came with the event; others must be asked for. */
  registers: RegisterValues;
  /** The registers before an instruction that may have read a span whose reads are watched. */
  before?: RegisterValues | undefined;
  /** What a stub says has set off its watchpoints. */
  accesses?: Access[];
  stack?: { address: bigint; bytes: Uint8Array };
}

export type EndEvent =
  | { kind: 'exit'; code: number; signal: number }
  /** `isReleased`: the nub was told to end, and `why` says what it did with the program. */
  | { kind: 'lost'; why: string; isDisplaced?: boolean; isReleased?: boolean };

/** A breakpoint hit that the nub's filter let pass. Its thread is 0 if it is only to be counted. */
export interface Pass {
  address: bigint;
  /** How many such hits the address has had so far. */
  count: number;
  thread: number;
  time: number;
  values: bigint[];
}

export type WireEvent =
  | StopEvent
  | EndEvent
  | { kind: 'passes'; passes: Pass[] }
  | { kind: 'output'; bytes: Uint8Array }
  | { kind: 'warning'; text: string };

/** How the program is to be resumed. */
export interface Motion {
  thread: number;
  /** Holds the other threads until `wake`. */
  holdsOthers: boolean;
  /** No `wake` will come. A stub holds threads only then, as it must interrupt to wake them. */
  staysHeld?: boolean;
  /** Steps one instruction, and then on while within the range, up to `limit` in all. */
  step?: { low: bigint; high: bigint; limit: number };
  /** For a wire that cannot step: by thread, where each one's next instruction may lead. */
  follows?: Map<number, bigint[]>;
  /** The trap for each address of those, on a machine that has more than one. */
  traps?: Map<bigint, Trap>;
}

export interface ThreadInfo {
  number: number;
  systemId: number;
  name: string;
}

export interface Identity {
  pid: number;
  path: string;
  auxiliaryVector: Uint8Array;
  /** Where the program was loaded, if there is no auxiliary vector to say. */
  bias?: bigint;
}

export interface LoadedLibrary {
  path: string;
  bias: bigint;
  /** The address of its `struct link_map`. */
  map: bigint;
}

export interface Traits {
  canStep: boolean;
  isLinked: boolean;
  /** Its nub takes `Catches`, and spans whose reads are watched. */
  canCatch?: boolean;
  /** Its nub can give each child of the program to another. */
  canKeepChildren?: boolean;
  /** Its nub takes patches, and its filters can read the float set. */
  canPatch?: boolean;
  /** For a stub: which of `fork`, `vfork`, `exec` and `syscall` it reports. */
  catchable?: string[];
  /** The program was started to be debugged, and so ends with its debugging. */
  wasStarted: boolean;
  /** The program cannot outlive the wire, so it cannot be detached from. */
  isCaptive?: boolean;
  /** Memory that the program does not use, and that the debugger may. */
  spare?: Span;
  /** The program's state when the wire was made. */
  state: 'none' | 'stopped' | 'running' | 'ended';
}

/** What a trap is for: the user's breakpoint, the debugger's own business, or a step. One for a
 * `notice` only keeps a connected debugger informed, and goes the moment that debugger does. A
 * user's that is `hardware` leaves the code as it is, where a stub can do that. */
export type Purpose = 'hardware' | 'user' | 'debugger' | 'step' | 'notice';

export interface Policy {
  /** Signals that are passed on without a stop, and those that are never passed on. */
  quiet: number[];
  discarded: number[];
  followChild: boolean;
  /** Signals at which the user sees a stop. */
  stopping?: number[];
  avoidsDebugRegisters?: boolean;
  /** Each child is to have a nub of its own. */
  keepsChildren?: boolean;
  /** The number that all this debugger's nubs share. */
  family?: number;
}

/** What a nub is to stop at, besides traps and signals. */
export interface Catches {
  forks: boolean;
  vforks: boolean;
  /** By number. Each stops its thread just before it is made, and again when it returns. */
  systemCalls: number[];
}

export interface Span {
  address: bigint;
  length: number;
  /** For a watch: reads of it count too. */
  withReads?: boolean;
  /** And its writes need not. */
  onlyReads?: boolean;
}

/** A part of a program, and where it is to be loaded. */
export interface Piece {
  address: bigint;
  bytes: Uint8Array;
}

export type WatchMethod = 'nothing' | 'registers' | 'pages' | 'steps' | 'stub';

/** What the nub is to do at a trap by itself. */
export interface HitFilter {
  /** Only this thread's hits count. */
  thread: number | undefined;
  /** Bytecode that leaves whether the hit counts; empty for always. */
  test: Uint8Array;
  skips: number;
  /** For a tracepoint: bytecode that leaves its values. */
  values: Uint8Array | undefined;
}

/** A copy of the instruction under a trap, and a jump back, by which a thread can pass the trap. */
export interface Detour {
  address: bigint;
  code: Uint8Array;
  /** The length of the copied instruction. */
  moved: number;
}

export interface PatchState {
  /** Why it cannot be laid just now. */
  problem: string | undefined;
  timesLaid: number;
}

/** What only a nub offers: keeping things for the next debugger, and filtering hits. */
export interface NubServices {
  /** Where bytecode finds each register. */
  readonly general: Map<number, Slot>;
  readonly floats: Map<number, Slot>;
  putNote(page: number, text: string): Promise<void>;
  getNote(page: number): Promise<string>;
  /** Sends the requests that are waiting for others to join them. */
  flush(): void;
  traps(): Promise<Map<bigint, Purpose>>;
  /** The contexts that `save` has kept, the newest first. */
  contexts(): Promise<{ context: number; thread: number }[]>;
  /** Whether seccomp may kill a thread for a system call that it would not have made itself. */
  isConfined(systemId: number, isLinked: boolean): Promise<boolean>;
  setCatches(catches: Catches): Promise<void>;
  setFilter(
    address: bigint,
    filter: HitFilter | undefined,
    detour: Detour | undefined,
  ): Promise<void>;
  /** Offers the filter that was last set at an address as machine code. `drops`: traced passes are
   * dropped if the debugger cannot keep up, and do not wait for it. */
  setPatch(address: bigint, patch: Patch, drops: boolean): Promise<void>;
  /** By address. */
  patches(): Promise<Map<bigint, PatchState>>;
}

/** A part of a process's address space. */
export interface Region {
  start: bigint;
  end: bigint;
  /** As /proc writes them, such as `r-xp`. A core has only the first three, or none. */
  permissions: string;
  /** Where in its file it begins. */
  offset: number;
  /** Of its file; or the kernel's name for it, such as `[heap]`; or empty. */
  path: string;
}

/** What the kernel says of a process. Each gives undefined if the wire cannot tell. */
export interface SystemQueries {
  /** The `siginfo_t` of the signal that a thread is stopped with. */
  signalInfo(thread: number): Promise<Uint8Array | undefined>;
  /** A thread's registers as a core's note of that type has them. */
  registerSet?(thread: number, set: number): Promise<Uint8Array | undefined>;
  /** Of the machine that the program runs on. They are meant for /proc. */
  readFile?(path: string, offset?: number, length?: number): Promise<Buffer | undefined>;
  readLink?(path: string): Promise<string | undefined>;
  /** What a core has in place of /proc. */
  recorded?(): { regions: Region[]; commandLine: string };
}

export interface Wire extends Blocks {
  /** Begins with the event that the target is stopped at, and ends after an EndEvent. */
  readonly events: AsyncIterable<WireEvent>;
  readonly traits: Traits;
  /** Only a nub has one. */
  readonly nub?: NubServices | undefined;
  readonly system: SystemQueries;
  describe(): Promise<Identity>;
  /** Undefined if the dynamic linker's list must be read from memory. */
  libraries?: (() => Promise<LoadedLibrary[] | undefined>) | undefined;
  /** GDB's `monitor`, which only a stub has. It gives the stub's output. */
  monitor?: ((command: string) => Promise<string>) | undefined;
  /** Writes a program to a stub's target, to flash as well as RAM. */
  load?: ((pieces: Piece[]) => Promise<void>) | undefined;
  /** A stub's; a nub has this among its services. */
  setCatches?: ((catches: Catches) => Promise<void>) | undefined;
  threads(): Promise<ThreadInfo[]>;
  /** Gives the register, and any others that are read along with it. */
  readRegisters(thread: number, number: number): Promise<RegisterValues>;
  writeRegisters(thread: number, values: RegisterValues): Promise<void>;
  /** Reads never show a trap, and a thread goes on from one that it has reported. Without
   * `trap`, the machine's usual one is planted. */
  plant(address: bigint, purpose: Purpose, trap?: Trap): Promise<void>;
  unplant(address: bigint): Promise<void>;
  watch(spans: Span[]): Promise<WatchMethod>;
  resume(motion: Motion): Promise<void>;
  /** Lets the threads run that `holdsOthers` held. */
  wake(): Promise<void>;
  interrupt(): Promise<void>;
  /** Keeps a thread's whole context, and gives the number by which to restore it. With
   * `defersSignals`, the program's handlers wait until then, if the wire can make them. */
  save(thread: number, defersSignals: boolean): Promise<number>;
  restore(context: number, how: 'returned' | 'unwound' | 'forget'): Promise<void>;
  /** Replaces the signal that the thread will get when it next runs; 0 is none. */
  signal(thread: number, signal: number): Promise<void>;
  setPolicy(policy: Policy): Promise<void>;
  input(bytes: Uint8Array): Promise<void>;
  resize(rows: number, columns: number): Promise<void>;
  /** `wait` leaves the program as it is, for another debugger. */
  release(how: 'kill' | 'detach' | 'wait'): Promise<void>;
}
