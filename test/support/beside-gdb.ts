// Running one script through GDB and through ldb, to compare what it does.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { jsonLines, ldb } from './cli.ts';
import { scratch, writeFile } from './programs.ts';

const marked = (text) => text.split(/\r?\n/).filter((line) => line.startsWith('@'));

export function runInGdb(program, script) {
  const path = writeFile('script', script);
  const settings = ['-iex', 'set debuginfod enabled off', '-iex', 'set auto-load off'];
  const { stdout, stderr, status } = spawnSync(
    'gdb',
    ['-nx', '-batch', ...settings, '-x', path, program],
    { encoding: 'utf8', cwd: scratch() },
  );
  assert.equal(status, 0, `GDB failed:\n${stdout}${stderr}`);
  const values = [...stdout.matchAll(/^\$\d+ = (.*)$/gm)].map(([, value]) => value);
  return { values, marked: marked(stdout), text: stdout };
}

export async function runInLdb(program, script) {
  const path = writeFile('script', script);
  const { stdout, stderr, status } = await ldb(['--batch', '--json', '--script', path, program], {
    cwd: scratch(),
  });
  assert.equal(status, 0, `ldb failed:\n${stdout}${stderr}`);
  const records = jsonLines(stdout);
  const texts = (type) => records.filter((each) => each.type === type).map(({ text }) => text);
  const said = texts('message').join('\n');
  const written = texts('output').join('');
  return { values: texts('value'), marked: marked(`${said}\n${written}`), records };
}

/**
 * Both debuggers must run the script without an error and agree on each value that `p` prints, and
 * on the lines starting with `@` that the script or the program writes. Those lines are compared
 * sorted, since the program's output and the script's are not in step: number them where their
 * order matters. Gives what both said.
 */
export async function assertLikeGdb(program, script) {
  const ours = await runInLdb(program, script);
  const theirs = runInGdb(program, script);
  assert.ok(theirs.values.length + theirs.marked.length > 0, 'the script shows nothing to compare');
  const effects = ({ values, marked: lines }) => ({ values, marked: lines.toSorted() });
  assert.deepEqual(effects(ours), effects(theirs));
  return { ldb: ours, gdb: theirs };
}
