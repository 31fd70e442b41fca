// The tracer on Debian's x86-64 kernel.

import { kernelSuite, testDebugRegisters } from './suite.ts';

testDebugRegisters(kernelSuite('x86-64'));
