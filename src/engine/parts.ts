// Builds the engine's parts, from the bottom floor up, and joins them. Each is given the parts that
// it needs. Where one must call upwards, it is given just that function.

import { BreakpointSet } from './breakpoints/set.ts';
import { Calls } from './calls/calls.ts';
import { Catalogues } from './catalogue/catalogues.ts';
import type { CommandNeeds } from './commands/command.ts';
import { Dispatcher } from './commands/dispatcher.ts';
import { Downloads } from './downloads/debuginfod.ts';
import { reconnect } from './lifecycle/connecting.ts';
import { Lifecycle } from './lifecycle/lifecycle.ts';
import { Note } from './persistence/note.ts';
import { Saved } from './persistence/saved.ts';
import { Queue } from './queue/queue.ts';
import { Reporter } from './records/reporter.ts';
import { Log } from './scripts/log.ts';
import { Shell } from './scripts/shell.ts';
import type { SessionOptions } from './settings/options.ts';
import { Settings } from './settings/settings.ts';
import { Sources } from './settings/sources.ts';
import { Control } from './stepping/control.ts';
import { Debuggee } from './target/debuggee.ts';
import { Displays } from './values/displays.ts';
import { Evaluator } from './values/evaluator.ts';

export interface Parts extends CommandNeeds {
  dispatcher: Dispatcher;
  saved: Saved;
}

export function buildParts(options: SessionOptions): Parts {
  const reporter: Reporter = new Reporter(options.wantsText ?? true, () => note.write());
  const queue = new Queue(reporter);
  const settings = new Settings();
  const sources = new Sources();
  const debuggee = new Debuggee(1, { isSeveral: false }, reporter, settings, sources);
  const catalogues = new Catalogues({ reporter, options, debuggee });
  const downloads: Downloads = new Downloads({
    reporter,
    queue,
    options,
    debuggee,
    describeAgain: (modules) => lifecycle.describeAgain(modules),
  });
  const calls: Calls = new Calls({
    reporter,
    queue,
    debuggee,
    host: {
      running: (body, intent) => control.running(body, intent),
      conclude: (k) => control.conclude(k),
    },
  });
  const values = new Evaluator({ queue, debuggee, catalogues, calls });
  const displays = new Displays({ reporter, debuggee, values });
  const breakpoints = new BreakpointSet({
    reporter,
    settings,
    sources,
    debuggee,
    catalogues,
    calls,
    values,
  });
  const control = new Control({
    options,
    sources,
    reporter,
    queue,
    settings,
    debuggee,
    calls,
    values,
    displays,
    breakpoints,
  });
  const note = new Note({ reporter, settings, debuggee, displays, breakpoints });
  const saved = new Saved({ reporter, displays, breakpoints });
  const lifecycle = new Lifecycle({
    reporter,
    queue,
    options,
    settings,
    sources,
    debuggee,
    downloads,
    calls,
    breakpoints,
    control,
    note,
    saved,
    async reconnect(address) {
      if (await reconnect(forCommands, address)) await control.continue();
      await dispatcher.actOnStop();
    },
  });
  const forCommands: CommandNeeds = {
    reporter,
    queue,
    options,
    settings,
    sources,
    debuggee,
    catalogues,
    downloads,
    calls,
    values,
    displays,
    breakpoints,
    control,
    note,
    lifecycle,
    definitions: new Map(),
    shell: new Shell(reporter, options),
    log: new Log(reporter),
    get dispatcher() {
      return dispatcher;
    },
  };
  const dispatcher: Dispatcher = new Dispatcher(forCommands);
  return { ...forCommands, dispatcher, saved };
}
