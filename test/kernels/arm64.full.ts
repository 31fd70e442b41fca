// The tracer on Debian's arm64 kernel.

import { kernelSuite, testDebugRegisters } from './suite.ts';

testDebugRegisters(kernelSuite('arm64'));
