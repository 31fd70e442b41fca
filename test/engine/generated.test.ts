// Stops and values in a generated program, against readelf, a trace and the unoptimised build.

import { testGenerated } from '../support/generated.ts';

testGenerated(7, 'gcc', ['-O2']);
testGenerated(7, 'clang', ['-O2']);
