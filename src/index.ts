// ldb as a library: a program under the engine, given commands as at the prompt.

import { breathe } from './base/pending.ts';
import { type EngineRecord, Session } from './engine/index.ts';

export type {
  BreakpointRecord,
  EngineRecord,
  FrameRecord,
  StopDetails,
  StopReason,
  StopRecord,
  ValueRecord,
} from './engine/index.ts';

export interface DebugOptions {
  /** The program's arguments, exactly as it is to get them. */
  arguments?: string[];
  sysroot?: string;
}

export interface Debugger {
  /** Gives the records that came while the command ran, and rejects if it failed. One that resumes
   * the program ends when that stops. */
  command(line: string): Promise<EngineRecord[]>;
  /** Every record from now until the debugger is closed. */
  events(): AsyncIterable<EngineRecord>;
  /** As Ctrl-C. */
  interrupt(): void;
  /** Types on the program's terminal. */
  type(text: string): void;
  /** Ends a program that was started, and detaches from any other. */
  close(): Promise<void>;
}

/** With no program, begin with the command `connect`, `attach`, `resume` or `core`. */
export async function debug(program?: string, options: DebugOptions = {}): Promise<Debugger> {
  const session = new Session({ sysroot: options.sysroot, wantsText: false });
  const gatherers = new Set<EngineRecord[]>();
  const events = (): AsyncIterable<EngineRecord> =>
    (async function* (reports) {
      for await (const { record } of reports) yield record;
    })(session.reports());
  void (async () => {
    for await (const record of events()) for (const records of gatherers) records.push(record);
  })();
  await session.open({ program, arguments: options.arguments ?? [] });
  return {
    events,
    async command(line) {
      const records: EngineRecord[] = [];
      gatherers.add(records);
      const succeeded = await session.execute(line);
      await breathe();
      gatherers.delete(records);
      if (succeeded) return records;
      throw new Error(
        records.findLast((record) => record.type === 'error')?.message ?? 'interrupted',
      );
    },
    interrupt: () => session.interrupt(),
    type: (text) => session.typeToProgram(text),
    close: () => session.close(),
  };
}
