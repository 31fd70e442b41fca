// A program for another machine, run under QEMU. A tracer that does not trace gives it a terminal
// and sees it end; the debugging itself goes through its linked nub, or else QEMU's stub.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Machine } from '../../arch/machine.ts';
import { Channel } from '../../base/channel.ts';
import { LdbError } from '../../base/errors.ts';
import { findOnPath, privateFolder } from '../../base/paths.ts';
import type { CodeFinder } from '../gdb/registers.ts';
import { GdbWire } from '../gdb/wire.ts';
import { dial } from '../nub/dial.ts';
import { socketOf } from '../nub/sessions.ts';
import { type Launch, launchProgram } from '../nub/tracer.ts';
import { NubWire } from '../nub/wire.ts';
import { openSocket } from '../transport/streams.ts';
import type { Wire, WireEvent } from '../wire.ts';

/** One wire made of the two: events come from both, and the terminal's requests go to `host`. */
export function hosted(inner: Wire, host: NubWire): Wire {
  const events = new Channel<WireEvent>();
  // A round trip to the tracer, so that what the program wrote comes before its stop.
  const awaitOutput = async (): Promise<void> => {
    await host.input(new Uint8Array()).catch(() => {}); // its own events say if it has gone
    await new Promise(setImmediate);
  };
  void (async () => {
    for await (const event of inner.events) {
      if (event.kind === 'stop') await awaitOutput();
      const hostWillTell = event.kind === 'exit' || (event.kind === 'lost' && !event.isDisplaced);
      if (!hostWillTell) events.send(event);
    }
  })();
  void (async () => {
    for await (const event of host.events) events.send(event);
    events.close();
  })();
  const own: Partial<Wire> = {
    events,
    traits: { ...inner.traits, wasStarted: true },
    input: (bytes) => host.input(bytes),
    resize: (rows, columns) => host.resize(rows, columns),
    async release(how) {
      const { pid } = await host.describe();
      // QEMU may have ended already, and the tracer must be released either way.
      await inner.release(how === 'kill' ? 'wait' : how).catch(() => {});
      await host.release(how === 'wait' && !inner.nub ? 'detach' : how);
      if (how === 'kill') rmSync(socketOf(pid), { force: true });
    },
  };
  const bound = (value: unknown): unknown =>
    typeof value === 'function' ? value.bind(inner) : value;
  return new Proxy(inner, { get: (_, key: keyof Wire) => own[key] ?? bound(inner[key]) });
}

/** QEMU says nothing when it is ready, so its socket is tried until it answers. */
async function whenListening<T>(host: NubWire, open: () => Promise<T>): Promise<T> {
  for (let wait = 1; ; wait = Math.min(wait + 1, 20)) {
    const opened = await open().catch(() => undefined); // it is not listening yet
    if (opened) return opened;
    if (host.connection.isClosed) {
      let said = '';
      let end = 'it ended at once';
      for await (const event of host.events) {
        if (event.kind === 'output') said += Buffer.from(event.bytes).toString();
        if (event.kind === 'exit')
          end += event.signal ? `, by signal ${event.signal}` : `, with code ${event.code}`;
      }
      const why = said.trim().split('\n').at(-1) || end;
      throw new LdbError(`the program did not start under QEMU: ${why}; try --sysroot`);
    }
    await pause(wait);
  }
}

export async function launchEmulated(
  machine: Machine,
  launch: Launch,
  hasNub: boolean,
  sysroot: string | undefined,
  findCode: CodeFinder,
): Promise<Wire> {
  const name = `qemu-${machine.names.qemu}`;
  const qemu = findOnPath(name) ?? findOnPath(`${name}-static`);
  if (!qemu)
    throw new LdbError(
      `a program for ${machine.name} needs ${name}; install the package qemu-user`,
    );
  const [first = '', ...others] = launch.arguments;
  const socket = join(
    privateFolder(),
    `${process.pid}-${Math.random().toString(36).slice(2, 8)}.gdb`,
  );
  const options = [
    ...(sysroot ? ['-L', sysroot] : []),
    ...(hasNub ? [] : ['-g', socket]),
    '-0',
    first,
  ];
  const host = await launchProgram(machine, {
    ...launch,
    path: qemu,
    arguments: [name, ...options, launch.path, ...(hasNub ? ['--pause--'] : []), ...others],
    environment: { ...launch.environment, ...(hasNub && { LDB_NUB_QUIET: '1' }) },
    tracing: hasNub ? 'none' : 'frail',
  });
  // If QEMU has ended already, whenListening says why.
  const identity = await host.describe().catch(() => undefined);
  const pid = identity?.pid ?? 0;
  if (hasNub) {
    const { connection, greeting } = await whenListening(host, () => dial(socketOf(pid)));
    return hosted(new NubWire(connection, machine, greeting), host);
  }
  const wire = new GdbWire(await whenListening(host, () => openSocket(socket)), machine, findCode);
  rmSync(socket, { force: true });
  // The tracer signals QEMU, and keeps a blocked system call going. Its events say if it has gone.
  wire.packets.sendInterrupt = () => void host.interrupt().catch(() => {});
  return hosted(await wire.open(), host);
}
