// Builds an interpreter: the core operators, the debugger's, and the library in PostScript.

import { readdirSync, readFileSync } from 'node:fs';
import { packageFile } from '../../base/paths.ts';
import { DEFAULT_STEP_LIMIT, Interpreter, REST_OF_LIBRARY } from '../interpreter.ts';
import { Dict, type Entries, executableName, procedure } from '../objects.ts';
import { arithmeticOperators } from './arithmetic.ts';
import { compositeOperators } from './composite.ts';
import { controlOperators } from './control.ts';
import { conversionOperators } from './conversion.ts';
import { type Declaration, defineOperators, fail, op, text } from './declare.ts';
import { outputOperators } from './output.ts';
import { stackOperators } from './stack.ts';
import { walkOperators } from './walks.ts';

const LIBRARY = ['values.ps', 'scalars.ps', 'aggregates.ps', 'sequences.ps', 'arithmetic.ps'];

/** Most C programs need none of these, so they wait until a name is not found. */
const LATE_LIBRARY = ['contents.ps', 'methods.ps'];

function load(systemdict: Dict, files: string[]): void {
  const loader = new Interpreter([systemdict, systemdict]);
  for (const file of files) loader.runNow(readFileSync(packageFile('src/ps/lib', file), 'utf8'));
}

/** `folder LoadPrinters procedure`. A language's printers are the files in a folder of the library,
 * which are run in the order of their names when a type first needs them. They set printers
 * by name. For types that have none of those, one may define FOLDER.Printer, which is the result:
 * it takes a type and gives a printer and true, or false. */
const printerLoader = (systemdict: Dict): Declaration =>
  op('LoadPrinters', [text], (folder) => {
    const chooser = `${folder}.Printer`;
    if (!systemdict.get(chooser)) {
      // The name may come from an exported table, and must not lead out of the library.
      const isKnown =
        /^\w+$/.test(folder) && readdirSync(packageFile('src/ps/lib')).includes(folder);
      const files = isKnown ? readdirSync(packageFile('src/ps/lib', folder)).sort() : [];
      systemdict.get(REST_OF_LIBRARY);
      systemdict.put(chooser, procedure(executableName('pop'), false));
      load(
        systemdict,
        files.map((file) => `${folder}/${file}`),
      );
    }
    return systemdict.get(chooser) ?? fail('undefined');
  });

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
    ...walkOperators,
    printerLoader(systemdict),
    ...operators,
  ]);
  load(systemdict, LIBRARY);
  systemdict.put(REST_OF_LIBRARY, () => {
    systemdict.delete(REST_OF_LIBRARY);
    load(systemdict, LATE_LIBRARY);
    return undefined;
  });
  return new Interpreter([systemdict, userdict]);
}
