// The end of the program, as the commands that were waiting for it see it.

import { Abandoned } from '../../base/errors.ts';

/** Ends whatever was waiting for the program. Its end has been reported already. */
export class Ended extends Abandoned {
  constructor() {
    super('the program has ended');
  }
}
