// Running the built `ldb` command.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { packageFile } from '../../src/base/paths.ts';
import './programs.ts';

export const LDB = packageFile('dist/ldb.cjs');

export async function ldb(args, { input = '', env = {}, cwd = undefined } = {}) {
  const child = spawn(process.execPath, [LDB, ...args], { cwd, env: { ...process.env, ...env } });
  child.stdin.on('error', () => {}).end(input);
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { stdout, stderr, status };
}

export const commands = (...lines) => lines.flatMap((line) => ['-x', line]);

export const jsonLines = (output) =>
  output
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Starts a process that is ended with the test. `seen` waits for a pattern in what it writes. */
export function background(t, command, args = [], options = {}) {
  const child = spawn(command, args, options);
  const closed = once(child, 'close');
  let written = '';
  let wake = () => {};
  let isOver = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on('data', (chunk) => {
      written += chunk;
      wake();
    });
  }
  void closed.then(() => {
    isOver = true;
    wake();
  });
  t.after(() => child.kill('SIGKILL'));
  const seen = async (pattern) => {
    while (!pattern.test(written)) {
      if (isOver) throw new Error(`${command} ended without writing ${pattern}:\n${written}`);
      await new Promise((resolve) => {
        wake = resolve;
      });
    }
    return pattern.exec(written);
  };
  return { child, closed, seen, written: () => written };
}
