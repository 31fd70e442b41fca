// `npm start [-- ARG…]`: builds ldb and runs it, by default on the example.

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { findOnPath, packageFile } from '../src/base/paths.ts';
import { install } from './packages.ts';

const TOUR = ['b fib', 'run', 'n 3', 'F', 't', 'p table[0] + n', 'p fib(5)', 't', 'unwind'];

function buildExample(): string {
  const program = packageFile('build', 'fib');
  mkdirSync(packageFile('build'), { recursive: true });
  const compiler = findOnPath('cc') ?? findOnPath('clang') ?? 'gcc';
  execFileSync(compiler, ['-g', '-o', program, packageFile('examples', 'fib.c')]);
  return program;
}

if (!['cc', 'clang'].some(findOnPath) && install(['gcc', 'libc6-dev']).length > 0) process.exit(1);
await import('./build.ts');

const given = process.argv.slice(2);
const isTour = given.length === 0 && !(process.stdin.isTTY && process.stdout.isTTY);
const args = given.length > 0 ? given : [buildExample()];
process.on('SIGINT', () => {}); // it is ldb's to answer
const { status } = spawnSync(process.execPath, [packageFile('dist', 'ldb.cjs'), ...args], {
  cwd: process.env.INIT_CWD ?? process.cwd(),
  stdio: [isTour ? 'pipe' : 'inherit', 'inherit', 'inherit'],
  ...(isTour && { input: TOUR.join('\n') }),
});
process.exit(status ?? 1);
