// More generated programs, at more levels of optimisation.

import { testGenerated } from '../support/generated.ts';

for (const seed of [4, 6, 7]) {
  testGenerated(seed, 'gcc', ['-Og', '-O1', '-O3', '-Os']);
  testGenerated(seed, 'clang-22', ['-O2']);
}
