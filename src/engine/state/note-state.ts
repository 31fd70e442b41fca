// How far a nub's note is up to date. The persistence floor decides what goes in it.

/** What the program was set running for. */
export type Intent = 'run' | 'step';

export class NoteState {
  /** Nothing is written until all that an earlier note held has been taken up. */
  isOpen = false;
  /** Undefined while the user has the program stopped. */
  intent: Intent | undefined;
  /** The text of each page as it was last sent. */
  written = ['', ''];
  isFirstPageStale = true;
  firstPageWrittenAt = 0;
}
