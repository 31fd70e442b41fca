// Builds an interpreter: the core operators, the debugger's, and the library in PostScript.

import { readFileSync } from 'node:fs';
import { packageFile } from '../../base/paths.ts';
import { DEFAULT_STEP_LIMIT, Interpreter } from '../interpreter.ts';
import { Dict, type Entries } from '../objects.ts';
import { arithmeticOperators } from './arithmetic.ts';
import { compositeOperators } from './composite.ts';
import { controlOperators } from './control.ts';
import { conversionOperators } from './conversion.ts';
import { type Declaration, defineOperators } from './declare.ts';
import { outputOperators } from './output.ts';
import { stackOperators } from './stack.ts';

const LIBRARY = ['values.ps', 'scalars.ps', 'aggregates.ps', 'arithmetic.ps'];

export function newInterpreter(operators: Declaration[], constants: Entries): Interpreter {
  const userdict = new Dict({ $StepLimit: BigInt(DEFAULT_STEP_LIMIT) });
  const systemdict = new Dict({ true: true, false: false, null: null, ...constants });
  systemdict.define({
    systemdict,
    userdict,
    errordict: new Dict(),
    $error: new Dict({ newerror: false }),
  });
  defineOperators(systemdict, [
    ...stackOperators,
    ...arithmeticOperators,
    ...controlOperators,
    ...compositeOperators,
    ...conversionOperators,
    ...outputOperators,
    ...operators,
  ]);
  const loader = new Interpreter([systemdict, systemdict]);
  for (const file of LIBRARY) loader.runNow(readFileSync(packageFile('src/ps/lib', file), 'utf8'));
  return new Interpreter([systemdict, userdict]);
}
