// Stopping a rank that is about to bring its job down, while the other ranks are still there.

import { settle } from '../../base/pending.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Process } from '../target/process.ts';

/** MPI's functions go by their profiling names, which every binding and wrapper calls in the end.
 * Open MPI's handler of fatal errors has a way of its own to abort. */
const STARTS = ['PMPI_Init', 'PMPI_Init_thread'];
const FINISH = 'PMPI_Finalize';
const ABORTS = ['PMPI_Abort', 'ompi_mpi_abort'];
const EXIT = '_exit';

type Phase = 'before' | 'within' | 'after';

/** The functions that have a trap in each phase. So the nub's traps tell a later debugger which it
 * is. MPI_Init is left out once it has been called, and MPI_Finalize likewise. */
const TRAPPED: Record<Phase, string[]> = {
  before: [...STARTS, FINISH, ...ABORTS, EXIT],
  within: [FINISH, ...ABORTS, EXIT],
  after: ABORTS,
};

function addressOf({ modules, main }: Linker, name: string): bigint | undefined {
  for (const module of modules) {
    const symbol = module === main ? module.symbolsNamed(name)[0] : module.exported(name);
    if (symbol) return module.loaded(symbol.address);
  }
  return undefined;
}

export class RankGuard {
  private phase: Phase = 'before';
  private releases: Release[] = [];
  /** The traps that an earlier debugger left, until the phase has been read from them. */
  private inherited: Promise<Map<bigint, unknown>> | undefined;
  private hasStopped = false;

  constructor(
    private readonly process: Process,
    /** Whether there is another rank to be inspected, and the launcher has yet to end it. */
    private readonly hasCompany: () => boolean,
  ) {
    this.inherited = process.wire.nub?.traps();
    this.inherited?.catch(() => {}); // the loss of the link is reported elsewhere
  }

  /** To be called whenever the process's modules have changed. */
  async update(): Promise<void> {
    const { linker, libraries } = this.process;
    if (!libraries.isReady) return;
    const inherited = await this.inherited;
    this.inherited = undefined;
    const had = (name: string): boolean => !!inherited?.has(addressOf(linker, name) ?? 0n);
    if (inherited?.size && ABORTS.some(had) && !STARTS.some(had))
      this.phase = had(FINISH) ? 'within' : 'after';
    this.enter(this.phase);
  }

  private enter(phase: Phase): void {
    const { linker, traps } = this.process;
    this.phase = phase;
    for (const release of this.releases) release();
    this.releases = TRAPPED[phase].flatMap((name) => {
      const address = addressOf(linker, name);
      const action = (k: Continuation): Promise<void> => this.atCall(name, k);
      return address === undefined ? [] : traps.add(address, { action, purpose: 'debugger' });
    });
  }

  /** A machine of 64 bits passes a function's first argument as it does a system call's. */
  private async exitCode({ thread }: Continuation): Promise<number | undefined> {
    const { machine } = this.process;
    const register = machine.wordSize === 8 ? machine.systemCalls?.arguments[0] : undefined;
    if (register === undefined) return undefined;
    return Number((await settle(() => this.process.context(thread).register(register))) & 0xffn);
  }

  private async atCall(name: string, k: Continuation): Promise<void> {
    if (STARTS.includes(name)) return this.enter('within');
    if (name === FINISH) return this.enter('after');
    if (this.hasStopped) return;
    let text = name === ABORTS[0] ? 'call to MPI_Abort' : 'a fatal error in MPI';
    if (name === EXIT) {
      const code = await this.exitCode(k);
      const isEarly = this.phase === 'within';
      if ((!isEarly && !code) || !this.hasCompany()) return;
      const withCode = code === undefined ? '' : ` with code ${code}`;
      text = `about to exit${withCode}${isEarly ? ', before MPI_Finalize' : ''}`;
    }
    this.hasStopped = true;
    k.throw({ reason: 'catch', text: `${text}; the launcher may then end the job` });
  }
}
