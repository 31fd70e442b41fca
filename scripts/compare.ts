// `npm run compare [-- STOPS [PROGRAM…]]`: ldb's frames and values against GDB's, in two builds of
// Python, and in the gold linker, which is written in C++.

import { compare, GOLD_PACKAGE, goldJob, pythonJob } from './compare/differences.ts';
import { install } from './packages.ts';

const [stops = '300', ...chosen] = process.argv.slice(2);
const packages = ['gcc', 'libc6-dev', 'gdb', 'llvm', 'libc6-dbg', 'python3.11-dbg', GOLD_PACKAGE];
if (install(packages).length > 0) process.exit(1);
for (const name of chosen.length > 0 ? chosen : ['python3.11d', 'python3.11', 'gold']) {
  const job = name === 'gold' ? goldJob(Number(stops)) : pythonJob(name, Number(stops));
  const { counts, unexplained } = await compare(job);
  console.log(name);
  for (const [what, count] of [...counts, ['unexplained', unexplained.length]])
    console.log(`${String(count).padStart(8)} ${what}`);
  for (const line of unexplained) console.log(`         ${line}`);
  if (unexplained.length > 0) process.exitCode = 1;
}
