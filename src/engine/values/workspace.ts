// What the evaluators of all processes share: the user's values, and the user's PostScript.

import { languageOperators } from '../../languages/index.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { debuggerInterpreter } from '../../symbols/operators.ts';
import type { Queue } from '../queue/queue.ts';
import { History } from './history.ts';
import { programOperators, type Subject } from './operators.ts';

export class Workspace {
  readonly history = new History();
  /** The user's own, of which each expression and printer runs in a clone. */
  readonly ps: Interpreter;
  private readonly subjects = new WeakMap<Interpreter, Subject>();

  /** `current` is what the user's own PostScript asks about. */
  constructor(queue: Queue, current: () => Subject) {
    const subjectOf = (ps: Interpreter): Subject => this.subjects.get(ps) ?? current();
    this.ps = debuggerInterpreter([
      ...programOperators(subjectOf),
      ...languageOperators((ps) => subjectOf(ps).debuggee.linker),
    ]);
    this.ps.checkCancelled = () => queue.checkCancelled();
  }

  /** An interpreter whose operators ask about one program, whichever is current. */
  interpreterFor(subject: Subject): Interpreter {
    const ps = this.ps.clone();
    this.subjects.set(ps, subject);
    return ps;
  }
}
