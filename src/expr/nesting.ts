// What every language's typer does around each node of an expression.

import { Abandoned, LdbError } from '../base/errors.ts';
import { ExpressionError } from './lexer.ts';
import { NESTING_LIMIT } from './tokens.ts';

export class Nesting {
  private depth = 0;

  /** Works on a node, within a bound on depth. An error that has no column is given the node's. */
  enter<T>(column: number, work: () => T): T {
    try {
      if (++this.depth > NESTING_LIMIT)
        throw new LdbError(`nested more than ${NESTING_LIMIT} deep`);
      return work();
    } catch (error) {
      const lacksColumn = !(error instanceof ExpressionError || error instanceof Abandoned);
      if (error instanceof LdbError && lacksColumn)
        throw new ExpressionError(column, error.message);
      throw error;
    } finally {
      this.depth--;
    }
  }
}
