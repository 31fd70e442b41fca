// C++'s run-time libraries: libstdc++ and libc++.

import type { Runtime } from '../common/runtime.ts';
import { CXX_EXCEPTIONS } from './exceptions.ts';

/** Their installed headers, and their own sources. A name would not tell, since the user's
 * specialisations of their templates are in their namespace too. */
const LIBRARY_FILE =
  /\/include\/([\w.-]+\/)?c\+\+\/(v\d|\d[\w.-]*)\/|\/libstdc\+\+-v3\/|\/libcxx(abi)?\/(src|include)\//;

export const CXX_RUNTIME: Runtime = {
  isLibrary: (_name, file) => LIBRARY_FILE.test(file),
  exceptions: CXX_EXCEPTIONS,
};
