// A debugger as the soak uses it: commands are logged, and every stop is checked.

import { setTimeout as pause } from 'node:timers/promises';
import { hex } from '../../src/base/bytes.ts';
import { breathe, settle } from '../../src/base/pending.ts';
import { CodeBreakpoint } from '../../src/engine/breakpoints/code-breakpoint.ts';
import { buildParts } from '../../src/engine/parts.ts';
import type { EngineRecord } from '../../src/engine/records/records.ts';
import { Session } from '../../src/engine/session.ts';

/** The errors that a user might well get, and that are no fault. */
const EXPECTED =
  /no caller|interrupted|in a system call|a literal|nothing is named abs|cannot watch these reads/;

/** How many commands have had a patch laid, by what the patch was for. */
export const patchesLaid = { condition: 0, skips: 0, trace: 0 };

export class Driver {
  readonly parts = buildParts({ wantsText: false });
  readonly session = new Session(this.parts.options, this.parts);
  /** How the program ended, once it has. */
  status: number | string | undefined;
  private records: EngineRecord[] = [];
  /** By address, as the nub last said. */
  private readonly timesLaid = new Map<bigint, number>();

  /** Once `givenUp` is aborted no command is given, since its process id may be another's by
   * then. */
  constructor(
    private readonly log: (line: string) => void,
    private readonly givenUp: AbortSignal,
  ) {
    void this.gather();
  }

  private async gather(): Promise<void> {
    for await (const { record, text } of this.session.reports()) {
      this.records.push(record);
      if (record.type === 'exit') this.status = 'code' in record ? record.code : record.signal;
      if (record.type === 'stop') this.log(`    ${text(200)} in ${record.frame.function}`);
      else if (record.type !== 'trace') this.log(`    ${text(200)}`);
    }
  }

  get depth(): number {
    return this.session.status.depth;
  }

  /** Gives what a command reports. After `patience` milliseconds it is interrupted. */
  async attempt(line: string, patience?: number): Promise<EngineRecord[]> {
    this.givenUp.throwIfAborted();
    this.log(patience === undefined ? line : `${line}   (for ${patience} ms)`);
    this.records = [];
    const interrupt = (): void => this.session.interrupt();
    const timer = patience === undefined ? undefined : setTimeout(interrupt, patience);
    await this.session.execute(line);
    clearTimeout(timer);
    await breathe();
    return this.records;
  }

  async command(line: string, patience?: number): Promise<EngineRecord[]> {
    const records = await this.attempt(line, patience);
    for (const record of records) {
      if (record.type === 'error' && !EXPECTED.test(record.message))
        throw new Error(`${line} failed: ${record.message}`);
      if (record.type === 'stop' && record.reason === 'signal')
        throw new Error(`${line} stopped at ${record.signal}`);
    }
    await this.checkThreads();
    await this.countPatches();
    return records;
  }

  /** Every thread must be in the program's own code, or in a library's. */
  private async checkThreads(): Promise<void> {
    const { process } = this.parts.debuggee;
    for (const { number } of (await process?.wire.threads()) ?? []) {
      const pc = await settle(() => process?.stack(number).top.pc ?? 0n);
      const site = this.parts.debuggee.linker.siteAt(pc);
      if (!site.module || site.functionName?.startsWith('ldb.'))
        throw new Error(`thread ${number} is at ${hex(pc)}, which is not the program's`);
    }
  }

  private async countPatches(): Promise<void> {
    const { wire } = this.parts.debuggee.process ?? {};
    const states = wire?.traits.canPatch ? await wire.nub?.patches() : undefined;
    for (const each of this.parts.breakpoints.all.filter((one) => one instanceof CodeBreakpoint)) {
      const address = each.spots[0]?.address ?? 0n;
      const times = states?.get(address)?.timesLaid ?? 0;
      if (times <= (this.timesLaid.get(address) ?? 0)) continue;
      this.timesLaid.set(address, times);
      this.log(`    ([${each.id}] was patched)`);
      patchesLaid[each.trace ? 'trace' : each.condition ? 'condition' : 'skips']++;
    }
  }

  /** Begins a command, and has the debugger cut off while it is under way. */
  async lose(line: string, delay: number, cut: () => Promise<void>): Promise<void> {
    const running = this.attempt(line);
    await pause(delay);
    this.log('(the debugger is cut off)');
    this.givenUp.throwIfAborted();
    await cut();
    await running;
    await this.session.close('wait');
  }
}
