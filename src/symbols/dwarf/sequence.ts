// One sequence of a line table: the rows for one unbroken run of code.

/** Its addresses, and the place of its first row. */
export interface Sequence {
  start: number;
  end: number;
  file: string | undefined;
  line: number;
}

/** Picks the sequences that go into a table. */
export type SequenceChoice = <T extends Sequence>(sequences: T[]) => T[];
