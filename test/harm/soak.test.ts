// A short run of the soak.

import { soakTest } from '../support/soak.ts';

soakTest('tracer', 1, 20);
soakTest('linked', 1, 8);
soakTest('gdbserver', 1, 6, { isCalm: true });
