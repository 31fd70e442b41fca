// A wrapper for a wire, which follows its state and rejects requests that do not fit it
// (the thesis's §6.2).

import { LdbError } from '../base/errors.ts';
import type { Wire, WireEvent } from './wire.ts';

type State = 'running' | 'stopped' | 'gone';

export function withStateCheck(wire: Wire): Wire {
  let state: State = 'running';

  const when =
    (...allowed: State[]) =>
    <A extends unknown[], R>(request: (...args: A) => Promise<R>) =>
    (...args: A): Promise<R> => {
      if (allowed.includes(state)) return request.apply(wire, args);
      const cause = state === 'gone' ? 'the program has ended' : 'the program is running';
      return Promise.reject(new LdbError(cause));
    };
  const stopped = when('stopped');
  const alive = when('stopped', 'running');

  async function* events(): AsyncGenerator<WireEvent> {
    for await (const event of wire.events) {
      if (event.kind === 'stop') state = 'stopped';
      else if (event.kind === 'exit' || event.kind === 'lost') state = 'gone';
      yield event;
    }
    state = 'gone';
  }

  return {
    events: events(),
    traits: wire.traits,
    nub: wire.nub,
    system: wire.system,
    libraries: wire.libraries && alive(wire.libraries),
    monitor: wire.monitor && alive(wire.monitor),
    load: wire.load && stopped(wire.load),
    setCatches: wire.setCatches && alive(wire.setCatches),
    describe: alive(wire.describe),
    threads: alive(wire.threads),
    read: alive(wire.read),
    write: stopped(wire.write),
    readRegisters: stopped(wire.readRegisters),
    writeRegisters: stopped(wire.writeRegisters),
    plant: alive(wire.plant),
    unplant: alive(wire.unplant),
    watch: alive(wire.watch),
    resume: stopped(async (motion) => {
      state = 'running';
      try {
        await wire.resume(motion);
      } catch (error) {
        if (state === 'running') state = 'stopped';
        throw error;
      }
    }),
    wake: alive(wire.wake),
    interrupt: alive(wire.interrupt),
    save: stopped(wire.save),
    restore: stopped(wire.restore),
    signal: stopped(wire.signal),
    setPolicy: alive(wire.setPolicy),
    input: alive(wire.input),
    resize: alive(wire.resize),
    release: alive(wire.release),
  };
}
