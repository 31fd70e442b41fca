// What the views look at.

import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { Queue } from '../queue/queue.ts';
import type { Sources } from '../settings/sources.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { Displays } from '../values/displays.ts';
import type { Evaluator } from '../values/evaluator.ts';

export interface ViewNeeds {
  group: Group<ViewNeeds>;
  queue: Queue;
  sources: Sources;
  debuggee: Debuggee;
  catalogues: Catalogues;
  values: Evaluator;
  displays: Displays;
  breakpoints: BreakpointSet;
}
