// Hundreds of everyday commands, through GDB and through ldb. Each that GDB takes, ldb must take
// with the same effect on the program, or else say that it lacks.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Debugger } from '../support/debugger.ts';
import { compile, fixture, needs, scratch, writeFile } from '../support/programs.ts';

const program = compile('scripted.c', 'gcc -g -pthread');

const casesIn = (text) =>
  text
    .split('\n')
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => ({ line, isLacked: line[0] === '~', commands: line.replace(/^~ /, '') }));

const [APART, TOGETHER] = readFileSync(fixture('everyday-gdb.txt'), 'utf8')
  .split('# The stack')
  .map(casesIn);

const BREAK = 'b add if n == 2';

/** Where the program is and what it has summed. It fails if there is no process. */
const EFFECT = String.raw`printf "\n@ %lx %d\n", $pc, total`;
const effectIn = (text) => /^@ (.*)$/m.exec(text)?.[1] ?? 'no process';

const scriptOf = ({ commands }) =>
  writeFile('case', `run\n${commands.replaceAll(' ;; ', '\n')}\necho \\nTAKEN\\n\n`);

function inGdb(cases) {
  const settings = ['-iex', 'set debuginfod enabled off', '-iex', 'set auto-load off'];
  const tries = cases.flatMap((each) => ['-x', scriptOf(each), '-ex', EFFECT, '-ex', 'echo =@=']);
  const words = ['-nx', '-batch', ...settings, '-ex', 'set debug-file-directory', '-ex', BREAK];
  const options = { encoding: 'utf8', cwd: scratch(), maxBuffer: 1 << 28 };
  const texts = spawnSync('gdb', [...words, ...tries, program], options).stdout.split('=@=');
  return cases.map((_, i) => (texts[i]?.includes('\nTAKEN\n') ? effectIn(texts[i]) : 'refused'));
}

async function inLdb(each) {
  const d = new Debugger();
  try {
    await d.do(`target ${program}`, `cd ${scratch()}`, BREAK);
    const reports = await d.attempt(`source ${scriptOf(each)}`);
    const error = reports.find(({ record }) => record.type === 'error')?.record.message;
    if (error) return /ldb (lacks|has no)/.test(error) ? 'lacked' : `refused: ${error}`;
    return effectIn((await d.attempt(EFFECT))[0].record.text ?? '');
  } finally {
    await d.session.close();
  }
}

test(`${APART.length + TOGETHER.length} everyday commands`, needs('gdb', 'make'), async () => {
  const differences = [];
  for (const cases of [...APART.map((each) => [each]), TOGETHER]) {
    for (const [i, theirs] of inGdb(cases).entries()) {
      const { line, isLacked } = cases[i];
      const ours = await inLdb(cases[i]);
      const expected = isLacked && theirs !== 'refused' ? 'lacked' : theirs;
      if (ours !== expected) differences.push(`${line}: ${ours}; in GDB ${theirs}`);
    }
  }
  assert.ok(differences.length === 0, differences.join('\n'));
});
