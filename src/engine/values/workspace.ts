// What the evaluators of all processes share: the user's values, and the user's PostScript.

import { lazy } from '../../base/lazy.ts';
import { languageOperators } from '../../languages/index.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { debuggerInterpreter } from '../../symbols/operators.ts';
import type { Queue } from '../queue/queue.ts';
import { History } from './history.ts';
import { programOperators, type Subject } from './operators.ts';

export class Workspace {
  readonly history = new History();
  private readonly subjects = new WeakMap<Interpreter, Subject>();

  /** `current` is what the user's own PostScript asks about. */
  constructor(
    private readonly queue: Queue,
    private readonly current: () => Subject,
  ) {}

  /** Reading the library takes a while, so it is left until a value is wanted. */
  private readonly interpreter = lazy(() => {
    const subjectOf = (ps: Interpreter): Subject => this.subjects.get(ps) ?? this.current();
    const made = debuggerInterpreter([
      ...programOperators(subjectOf),
      ...languageOperators((ps) => subjectOf(ps).debuggee.linker),
    ]);
    made.checkCancelled = () => this.queue.checkCancelled();
    return made;
  });

  /** The user's own, of which each expression and printer runs in a clone. */
  get ps(): Interpreter {
    return this.interpreter();
  }

  /** An interpreter whose operators ask about one program, whichever is current. */
  interpreterFor(subject: Subject): Interpreter {
    const ps = this.ps.clone();
    this.subjects.set(ps, subject);
    return ps;
  }
}
