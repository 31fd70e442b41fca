// The fixture host.c and its library guest.c, built in a folder of their own and given commands.

import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { background } from './cli.ts';
import { compile, scratch } from './programs.ts';

/** Build N of the library starts with `visits` at 100 N. The linker makes a new file each time. */
export const buildGuest = (path, build = 1, how = 'gcc -g') =>
  compile('guest.c', `${how} -shared -fPIC -Wl,-Bsymbolic -DBUILD=${build}`, path);

/** `library` is the one that the host is linked against. */
export function buildHost(how = 'gcc -g') {
  const folder = scratch();
  const library = buildGuest(join(folder, 'libguest.so'), 1, how);
  const linking = `-pthread -L${folder} -lguest -Wl,-rpath,${folder}`;
  return { folder, library, program: compile('host.c', `${how} ${linking}`, join(folder, 'host')) };
}

/** `tell` gives a command, and `reply` waits for the next result of one, as `ask` does for both. */
export async function startHost(t, command, args = [], options = {}) {
  const started = background(t, command, args, options);
  await started.seen(/serving/);
  const counts = new Map();
  const tell = (line) => started.child.stdin.write(`${line}\n`);
  const reply = async (verb) => {
    counts.set(verb, (counts.get(verb) ?? 0) + 1);
    const pattern = new RegExp(`(?:[^]*?^${verb}: (-?\\d+)\\n){${counts.get(verb)}}`, 'm');
    return Number((await started.seen(pattern))[1]);
  };
  const ask = (line) => {
    tell(line);
    return reply(line.split(' ')[0]);
  };
  return { ...started, pid: started.child.pid, tell, reply, ask };
}

export const tracerOf = (pid) =>
  Number(/TracerPid:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

/** The names of the mapped files whose code differs in the process. */
export function alteredFiles(pid) {
  const memory = openSync(`/proc/${pid}/mem`, 'r');
  const maps = readFileSync(`/proc/${pid}/maps`, 'utf8');
  const altered = [...maps.matchAll(/^(\w+)-(\w+) r-xp (\w+) .* (\/.*)/gm)].filter((fields) => {
    const [start, end, offset] = fields.slice(1, 4).map((digits) => Number.parseInt(digits, 16));
    const filed = readFileSync(fields[4]).subarray(offset, offset + end - start);
    const loaded = Buffer.alloc(filed.length);
    readSync(memory, loaded, 0, loaded.length, start);
    return !loaded.equals(filed);
  });
  closeSync(memory);
  return altered.map((fields) => fields[4].replace(/.*\/|[-.].*/g, '')).sort();
}

/** The host still works, and has neither a tracer nor a trap. */
export async function checkWhole(host) {
  assert.equal(await host.ask('visit'), 103);
  assert.deepEqual([tracerOf(host.pid), alteredFiles(host.pid)], [0, []]);
}
