// `npm run compare [-- STOPS]`: ldb's frames and values against GDB's, in two builds of Python.

import { compare, pythonJob } from './compare/differences.ts';
import { install } from './packages.ts';

if (install(['gcc', 'libc6-dev', 'gdb', 'libc6-dbg', 'python3.11-dbg']).length > 0) process.exit(1);
for (const name of ['python3.11d', 'python3.11']) {
  const { counts, unexplained } = await compare(pythonJob(name, Number(process.argv[2] ?? 300)));
  console.log(name);
  for (const [what, count] of [...counts, ['unexplained', unexplained.length]])
    console.log(`${String(count).padStart(8)} ${what}`);
  for (const line of unexplained) console.log(`         ${line}`);
  if (unexplained.length > 0) process.exitCode = 1;
}
