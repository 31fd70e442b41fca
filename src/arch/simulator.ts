// What ldb must know of a machine to run a bare program on it under SIMH, by SIMH's own console.

export interface SimulatorConsole {
  /** Gives what the commands print, and fails if one of them does. */
  run(...commands: string[]): Promise<string>;
  /** The values of some registers, after their device if that is not the processor. */
  examine(list: string): Promise<bigint[]>;
  /** Undefined if there is no memory there. */
  word(address: bigint): Promise<bigint | undefined>;
}

/** An exception, as the signal that Linux would make of it. */
export interface Fault {
  signal: number;
  cause: string;
}

export interface Board {
  /** The commands that make the machine ready for a program. */
  setup: string[];
  /** More of them, for a program that starts in a function and so expects a frame. */
  firstFrame: string[];
  /** Memory that neither the program nor the board uses. */
  spare: { address: bigint; length: number };
  /** After a halt at an address. If that was for an exception, it puts the processor back as the
   * exception found it. */
  faultAt(simh: SimulatorConsole, address: bigint): Promise<Fault | undefined>;
}

export interface Simulator {
  /** SIMH's program for the machine. */
  command: string;
  /** For a program whose memory ends at an address. Undefined if no model has so much. */
  board(end: bigint): Board | undefined;
  /** The instruction that ends a program, and the register that then holds its status. */
  halt: { code: Uint8Array; status: number };
  /** Registers of the processor that are read at each stop, besides the machine's. */
  hidden: string[];
  /** Whether the last instruction has raised an exception that is yet to be taken. */
  isExceptionDue(register: (name: string) => bigint): boolean;
  /** Something that went wrong and could not stop the program. */
  unreported(register: (name: string) => bigint): string | undefined;
  /** Offers a byte at the console's keyboard, unless the program has yet to read the last. */
  type(simh: SimulatorConsole, byte: number): Promise<boolean>;
}
