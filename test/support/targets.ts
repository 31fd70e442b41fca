// A program on any machine and over any wire, stopped before main.

import { join } from 'node:path';
import { packagesFor } from '../../scripts/packages.ts';
import { isNative, MACHINES } from '../../src/arch/all/machines.ts';
import { background } from './cli.ts';
import { debug } from './debugger.ts';
import { stateOf } from './processes.ts';
import { compile, needs, scratch } from './programs.ts';

/** Every machine with each wire that reaches it. */
export const TARGETS = MACHINES.flatMap((machine) =>
  [...(isNative(machine) ? ['tracer'] : []), 'linked nub', 'stub'].map((wire) => ({
    machine,
    wire,
  })),
);

export const compilerFor = (machine) => `${machine.names.triple}-gcc`;

export const needsMachine = (machine) => needs('gdbserver', ...packagesFor(machine.names.triple));

export const build = ({ machine, wire }, source, flags) =>
  compile(source, `${wire === 'linked nub' ? 'ldb cc ' : ''}${compilerFor(machine)} -g ${flags}`);

/** A program with the nub linked in, started as a user would, and the address that it gives. */
export async function paused(t, program, args = [], env = {}) {
  const started = background(t, program, ['--pause--', ...args], {
    env: { ...process.env, ...env },
  });
  const [, address] = await started.seen(/to debug: ldb --connect (\S+)\n/);
  return { ...started, address };
}

export async function underGdbserver(t, program, args = []) {
  const server = background(t, 'gdbserver', [
    '--no-startup-with-shell',
    '127.0.0.1:0',
    program,
    ...args,
  ]);
  const [, port] = await server.seen(/Listening on port (\d+)/);
  // The program would outlive a gdbserver that is killed.
  const [, pid] = await server.seen(/pid = (\d+)/);
  t.after(() => stateOf(pid) === 'Z' || process.kill(Number(pid), 'SIGKILL'));
  return { ...server, address: `127.0.0.1:${port}` };
}

export const socketPath = () => join(scratch(), 'socket');

/** The debugger also has `wrote`, which waits for the program to write something. */
export async function launch(t, { machine, wire, launch: ownWay = undefined }, program, ...args) {
  if (ownWay) return ownWay(t, program, args);
  const d = await debug(t, program);
  if (!isNative(machine) || wire === 'tracer') {
    await d.do(`starti ${args.join(' ')}`);
    return Object.assign(d, { wrote: (text) => d.untilOutput(text) });
  }
  const started = await (wire === 'stub' ? underGdbserver : paused)(t, program, args);
  await d.do(`${wire === 'stub' ? 'remote' : 'connect'} ${started.address}`);
  return Object.assign(d, {
    wrote: (text) => started.seen({ test: (all) => all.includes(text), exec() {} }),
  });
}
