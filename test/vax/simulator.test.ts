// A bare program under SIMH: its console, its faults, and SIMH's own end.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as pause } from 'node:timers/promises';
import { builtFile } from '../../scripts/vax/fixtures.ts';
import { background, commands, LDB, ldb } from '../support/cli.ts';
import { scratch, writeFile } from '../support/programs.ts';
import { NEEDS_SIMH, STATUS, tour, tourLine } from '../support/vax.ts';

const PROGRAM = builtFile('tour-O0');

/** The names of the living processes in a session. */
function membersOf(session) {
  return readdirSync('/proc').flatMap((pid) => {
    let stat = '';
    try {
      stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    } catch {
      // It is no process, or has just ended.
    }
    const [, name, id] = /\((.*)\) [^Z] \d+ \d+ (\d+)/.exec(stat) ?? [];
    return Number(id) === session ? [name] : [];
  });
}

test('each fault stops the program where it happened, and then ends it', NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O0', 'b main');
  for (const [mode, signal, cause, functions, marker] of [
    ['DIVIDE', 'SIGFPE', /integer division by zero/, ['divide'], 'divide'],
    ['OVERFLOW', 'SIGFPE', /floating overflow/, ['times']],
    ['RESERVED', 'SIGILL', /reserved operand/, []],
    ['BAD_OPCODE', 'SIGILL', /reserved or privileged instruction/, [], 'bad opcode'],
    ['WILD_READ', 'SIGSEGV', /a read where there is no memory.*0x20000000/, [], 'wild read'],
    ['WILD_WRITE', 'SIGSEGV', /a write where there is no memory.*0x20000000/],
    ['WILD_CALL', 'SIGSEGV', /ran into zeros at 0x2/, [null]],
    ['BAD_STACK', 'SIGSEGV', /stack pointer is outside memory/, undefined, 'bad stack'],
  ]) {
    const stop = await d.stop('run', `p mode = ${mode}`, 'c');
    assert.equal(stop.signal, signal, mode);
    assert.match(stop.cause, cause);
    if (marker) assert.equal(stop.frame.line, tourLine(marker), mode);
    if (functions) {
      assert.deepEqual(await d.functions(), [...functions, 'misbehave', 'main'], mode);
      assert.equal(await d.value('square(6)'), '36');
    }
    assert.deepEqual(await d.record('exit', 'c'), { type: 'exit', signal });
  }
  assert.equal((await d.stop('run', 'p mode = BPT', 'c')).signal, 'SIGTRAP');
  await d.exits(STATUS, 'c');
  await d.stop('run', 'p mode = WILD_READ', 'c');
  await d.exits(STATUS, 'p nowhere = &zero', 'p $r0 = &zero', 'signal 0');
});

test('a trap in a loop of one instruction is hit each time round', NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O0', 'p mode = TIGHT', 'b tight');
  for (const left of '54321') assert.equal(await d.stop('c').then(() => d.value('$r0')), left);
  await d.exits(STATUS, 'c');
});

test("no output can pass for SIMH's own words", NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O2', 'p mode = MIMIC');
  await d.exits(STATUS, 'c');
  const codes = String.fromCharCode(...Array.from({ length: 127 }, (_, i) => i + 1));
  const mimicry = '\nHALT instruction, PC: 00001000 (HALT)\n/dev/fd/3> step\nsim> ';
  assert.equal(d.output, `hello\n${mimicry}${codes}goodbye\n`);
});

test('a byte written just before the halt is shown', NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O0', 'p mode = HASTY');
  await d.exits(9, 'c');
  assert.equal(d.output, 'hello\n!');
});

test('input is typed, redirected or piped, and none is lost', NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O2', 'p mode = ECHO');
  const exited = d.exits(STATUS, 'c');
  await d.untilOutput('hello');
  await d.session.typeToProgram(Buffer.from('quit\x05\r.'));
  await exited;
  assert.equal(d.output, 'hello\nQUIT\x05\ngoodbye\n');

  const text = 'go on\n'.repeat(20);
  const written = join(scratch(), 'written');
  await d.do('tbreak main', `run < ${writeFile('input', `${text}.`)} > ${written}`);
  await d.exits(STATUS, 'p mode = ECHO', 'c');
  assert.equal(readFileSync(written, 'utf8'), `hello\n${text.toUpperCase()}goodbye\n`);

  const script = commands('b main', 'run', 'p mode = ECHO', 'c');
  const { stdout } = await ldb(['--batch', ...script, PROGRAM], { input: 'piped.' });
  assert.match(stdout, /hello\nPIPEDgoodbye\n/);
});

test('a running program is interrupted; what cannot be done is refused', NEEDS_SIMH, async (t) => {
  const d = await tour(t, 'O2', 'p mode = SPIN');
  const stopped = d.stop('c');
  await d.untilOutput('spinning\n');
  d.session.interrupt();
  assert.equal((await stopped).reason, 'interrupt');
  assert.deepEqual((await d.functions()).slice(-2), ['misbehave', 'main']);
  assert.match(await d.error('detach'), /cannot go on without ldb/);
  assert.match(await d.error('signal SIGUSR1'), /cannot be sent a signal/);
  assert.match(await d.error('p *nowhere = 1'), /no memory at 0x20000000/);
  const session = d.process.pid;
  assert.ok(membersOf(session).includes('vax780'));
  await d.exits(STATUS, 'p mode = PLAIN', 'c');
  assert.deepEqual(membersOf(session), []);
  assert.match(await d.error('run one'), /takes no arguments/);
});

for (const last of ['c', 'shell echo spinning']) {
  test(`SIMH ends by itself if ldb is killed after ${last}`, NEEDS_SIMH, async (t) => {
    const script = commands('b main', 'run', 'p mode = SPIN', 'info proc', last);
    const { child, seen } = background(t, process.execPath, [LDB, '--line', ...script, PROGRAM]);
    const session = Number((await seen(/process (\d+)[\s\S]*spinning/))[1]);
    assert.ok(membersOf(session).includes('vax780'));
    child.kill('SIGKILL');
    while (membersOf(session).length > 0) await pause(10);
  });
}
