// A longer run of the soak, on each nub.

import { soakTest } from '../support/soak.ts';

soakTest('tracer', 100, 200);
soakTest('linked', 100, 100);
soakTest('gdbserver', 100, 60, { isCalm: true });
