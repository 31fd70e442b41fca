// Builds the engine's parts, from the bottom floor up, and joins them. Each is given the parts that
// it needs. Where one must call upwards, it is given just that function.
//
// What is the user's is built once. What works on a process is built once for each inferior, so
// that the events of several processes can be handled at the same time.

import { Builds } from '../symbols/build.ts';
import { BreakpointSet } from './breakpoints/set.ts';
import { BreakpointTable } from './breakpoints/table.ts';
import { Calls } from './calls/calls.ts';
import { Catalogues } from './catalogue/catalogues.ts';
import type { CommandNeeds } from './commands/command.ts';
import { Dispatcher } from './commands/dispatcher.ts';
import { Downloads } from './downloads/debuginfod.ts';
import { reconnect } from './lifecycle/connecting.ts';
import { Family } from './lifecycle/family.ts';
import { describeAgain, Lifecycle } from './lifecycle/lifecycle.ts';
import { Note } from './persistence/note.ts';
import { Saved } from './persistence/saved.ts';
import { Queue } from './queue/queue.ts';
import { Reporter } from './records/reporter.ts';
import { Log } from './scripts/log.ts';
import { Shell } from './scripts/shell.ts';
import type { SessionOptions } from './settings/options.ts';
import { Settings } from './settings/settings.ts';
import { Sources } from './settings/sources.ts';
import { AllStop } from './stepping/all-stop.ts';
import { Control } from './stepping/control.ts';
import { Debuggee } from './target/debuggee.ts';
import { Group } from './target/group.ts';
import { Displays } from './values/displays.ts';
import { Evaluator } from './values/evaluator.ts';
import { Workspace } from './values/workspace.ts';

export interface Parts extends CommandNeeds {
  dispatcher: Dispatcher;
  saved: Saved;
  builds: Builds;
  workspace: Workspace;
  breakpointTable: BreakpointTable;
}

/** The parts that each inferior has its own of. */
const OWN = ['debuggee', 'calls', 'values', 'breakpoints', 'control', 'note', 'lifecycle'] as const;

type Shared = Omit<Parts, (typeof OWN)[number]>;

function buildInferior(shared: Shared, number: number): Parts {
  const { reporter, settings, sources, group, dispatcher, family } = shared;
  const debuggee = new Debuggee(number, group, reporter, settings, sources);
  const calls: Calls = new Calls({
    ...shared,
    debuggee,
    host: {
      running: (body, intent) => control.running(body, intent),
      conclude: (k) => control.conclude(k),
    },
  });
  const values = new Evaluator({ ...shared, debuggee, calls });
  const breakpoints = new BreakpointSet({ ...shared, debuggee, calls, values });
  const lower = { ...shared, debuggee, calls, values, breakpoints };
  const control = new Control(lower);
  const note = new Note(lower);
  const lifecycle = new Lifecycle({
    ...lower,
    control,
    note,
    kin: {
      receive: (wire, address) => family.receive(inferior, wire, address),
      modulesChanged: (process) => family.modulesChanged(inferior, process),
      parted: (how) => void family.parted(inferior, how),
    },
    async reconnect(address) {
      if (await reconnect(inferior, address)) await control.continue();
      await dispatcher.actOnStop();
    },
  });
  const inferior: Parts = { ...lower, control, note, lifecycle };
  return inferior;
}

/** In what this gives, an inferior's parts are always those of the current one. */
export function buildParts(options: SessionOptions): Parts {
  const reporter: Reporter = new Reporter(options.wantsText ?? true, () => parts.note.write());
  const queue = new Queue(reporter);
  const group: Group<Parts> = new Group(reporter, (number) => buildInferior(shared, number));
  /** Gives some parts those of the current inferior too. Spreading the result leaves them out. */
  const withCurrent = <T extends object>(others: T): T & Omit<Parts, keyof Shared> => {
    for (const name of OWN) Object.defineProperty(others, name, { get: () => group.current[name] });
    return others as T & Parts;
  };
  const settings = new Settings();
  const displays = new Displays(withCurrent({ reporter }));
  const downloads = new Downloads({
    reporter,
    queue,
    options,
    describeAgain: (modules) => describeAgain(group, modules),
  });
  const shared: Shared = {
    reporter,
    queue,
    options,
    settings,
    sources: new Sources(),
    builds: new Builds(),
    group,
    family: new Family(reporter, group),
    catalogues: new Catalogues(withCurrent({ reporter, options })),
    downloads,
    workspace: new Workspace(queue, () => group.current.values),
    displays,
    allStop: new AllStop({ reporter, queue, group }),
    breakpointTable: new BreakpointTable(),
    saved: new Saved({ reporter, displays, group }),
    definitions: new Map(),
    shell: new Shell(reporter, options),
    log: new Log(reporter),
    dispatcher: new Dispatcher(group),
  };
  const parts = withCurrent({ ...shared });
  group.add();
  return parts;
}
