// The engine's interface: commands in, records out, and views. Front ends import nothing else of
// it. docs/architecture.md describes it.

export { abbreviated } from '../symbols/table/qualified-names.ts';
export { heldProgram } from '../wire/nub/sessions.ts';
export type { Completions } from './commands/completion.ts';
export { synopsis } from './commands/help.ts';
export type { Subject, Terms } from './commands/planting.ts';
export { GROUPS } from './commands/table.ts';
export type { TargetChoice } from './lifecycle/opening.ts';
export type * from './records/records.ts';
export type { Change } from './records/reporter.ts';
export type { Report } from './records/reports.ts';
export { Session } from './session.ts';
export type { SessionOptions } from './settings/options.ts';
export type { SourceText } from './settings/sources.ts';
export type { BreakpointRow } from './views/breakpoints.ts';
export type { CodeLine, FocusView, Mark } from './views/code.ts';
export type { PagedFrame } from './views/frames.ts';
export type { Children, Inspected, Showing, VariableKind } from './views/inspection.ts';
export type { ModuleRow, ThreadRow } from './views/loaded.ts';
export type { Destination } from './views/names.ts';
export type { BreakpointPlace, FoundPlace } from './views/places.ts';
export type { ProcessPlace, ProcessRow } from './views/processes.ts';
export type { PlacedInstruction } from './views/raw-memory.ts';
export type { RegisterRow } from './views/registers.ts';
export type { StackOptions, StackRow } from './views/stack.ts';
export type { StackTreeRow } from './views/stack-tree.ts';
export type { LiveProcess, Status } from './views/status.ts';
export type { ThreadGroup } from './views/threads.ts';
export type { RowOptions } from './views/value-tree.ts';
export type { VariableRow } from './views/variables.ts';
export type { Views } from './views/views.ts';
