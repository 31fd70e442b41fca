// A procedure: its stopping points, where its body begins, and the calls it makes.

import { partitionPoint } from '../../base/bytes.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { Dict, PsArray } from '../../ps/objects.ts';
import type { LineRow } from './lines.ts';
import { Scope } from './scope.ts';
import { type Statement, statementsAt } from './statements.ts';
import type { Unit } from './unit.ts';
import { View } from './view.ts';
import { Where } from './where.ts';

class CallArgument extends View {
  readonly register = this.number('register');
  /** Identifies a parameter that the callee was compiled without. */
  readonly parameter = this.number('parameter');
  readonly value = this.object('value', Where);
}

export class CallSite extends View {
  /** The address after the call. For a tail call clang gives `jump`, the instruction's own. */
  readonly after = this.number('after');
  readonly jump = this.number('jump');
  readonly isTail = this.flag('tail');

  /** Of a direct call. */
  get callee(): string | undefined {
    return this.text('callee');
  }

  /** Of a direct call, if the caller's unit has the code. */
  get calleeEntry(): number | undefined {
    return this.number('entry');
  }

  /** Of an indirect call. */
  get target(): Where | undefined {
    return this.object('target', Where);
  }

  get arguments(): CallArgument[] {
    return this.dicts('arguments').map((each) => new CallArgument(each));
  }
}

export class Procedure extends Scope {
  private readonly statements = new Map<number, Statement[]>();

  constructor(
    dict: Dict,
    readonly unit: Unit,
  ) {
    super(dict);
    dict.put('loci', () => new PsArray(this.points().map((point) => this.locus(point))));
  }

  /** Whether the compiler marks it as the program's own start, which the runtime's `main` calls. */
  get isMain(): boolean {
    return this.flag('main');
  }

  override get entry(): number {
    return super.entry ?? 0;
  }

  get frameBase(): Where | undefined {
    return this.object('framebase', Where);
  }

  readonly calls = lazy(() => this.dicts('calls').map((each) => new CallSite(each)));

  readonly rows = lazy(() =>
    this.ranges()
      .toSorted((a, b) => a[0] - b[0])
      .flatMap((range) => this.unit.lines.within(range)),
  );

  /** Whether the line table marks where statements begin, apart from where their code is, as gcc's
   * does when it optimises. Only then is a statement's row followed by others for its address. */
  readonly marksStatements = lazy(() => {
    if (this.unit.isOptimized === false || this.flag('clangoptimized')) return false;
    const rows = this.rows();
    const isByClang = !this.unit.isOptimized && rows.some((row) => row.endsPrologue);
    return !isByClang && rows.some((row) => row.isStatement && !row.isLast);
  });

  get isOptimized(): boolean {
    return this.flag('clangoptimized') || (this.unit.isOptimized ?? this.marksStatements());
  }

  /** Those that begin at just this address, in order. */
  statementsAt(address: number): Statement[] {
    return cached(this.statements, address, () => statementsAt(this, address));
  }

  /** In order, every address at which a statement may begin. */
  readonly statementAddresses = lazy((): number[] => {
    const addresses = this.points().map(({ address }) => address);
    const scopes = new Set<Scope>(this.marksStatements() ? [] : this.children());
    for (const scope of scopes) {
      if (scope.entry !== undefined) addresses.push(scope.entry);
      for (const child of scope.children()) scopes.add(child);
    }
    return addresses.sort((a, b) => a - b);
  });

  mayBeginStatement(address: number): boolean {
    const addresses = this.statementAddresses();
    const index = partitionPoint(addresses.length, (i) => (addresses[i] ?? 0) < address);
    return addresses[index] === address;
  }

  /** The stopping points: one for each address at which a statement starts, in address order. */
  readonly points = lazy(() =>
    this.rows()
      .filter((row) => row.isStatement)
      .filter((row, i, all) => all[i + 1]?.address !== row.address),
  );

  /** The number of the stopping point at or before an address; -1 if there is none. */
  pointBefore(address: number): number {
    const points = this.points();
    return partitionPoint(points.length, (i) => (points[i]?.address ?? 0) <= address) - 1;
  }

  private locus({ file, line, column, address }: LineRow): Dict {
    return new Dict({
      sourcefile: file,
      sourcey: BigInt(line),
      sourcex: BigInt(column),
      where: Where.simple(this.unit.binary, ['addr', this.unit.binary.exact(address)]),
      uplink: () =>
        this.chainAt(address)
          .flatMap((scope) => scope.symbols())
          .at(-1)?.dict ?? null,
    });
  }

  /** Whether some argument is described only by the slot that the prologue will store it in. */
  private get storesArguments(): boolean {
    return this.parameters.some(({ where }) => {
      const [first] = where?.constant ?? [];
      return first?.name === 'fbreg' && (first.operands[0] ?? 0n) < 0n;
    });
  }

  /** The first address at which the arguments can be read. */
  readonly bodyStart = lazy((): number => {
    const { entry, unit } = this;
    if (unit.language === 'assembly') return entry;
    const mask = unit.binary.types?.machine.entryMask;
    if (!mask) return this.prologueEnd();
    // Even optimised code has a prologue there, and no argument is described before its end.
    const first = this.rows().find((row) => row.isStatement && row.address > entry);
    return first?.address ?? entry + mask.size;
  });

  private prologueEnd(): number {
    const { entry, unit } = this;
    const end = this.ranges().find(([low, high]) => entry >= low && entry < high)?.[1] ?? entry;
    const rows = this.rows().filter(({ address }) => address >= entry && address < end);
    const marked = rows.find((row) => row.endsPrologue);
    if (marked) return marked.address;
    const isOptimized = unit.isOptimized ?? rows[1]?.address === entry;
    if (isOptimized && !this.storesArguments) return entry;
    const later = rows.filter((row) => row.isStatement && row.address > entry);
    if (this.marksStatements()) {
      // The first statement has begun at the entry, so the next is too late. The stores are the
      // last instructions before it that are put down to the function's head.
      const early = rows.filter((row) => row.isLast && row.address < (later[0]?.address ?? end));
      const isOfHead = ({ line, column }: LineRow): boolean =>
        line === rows[0]?.line && column === rows[0].column;
      const afterStores = early[early.findLastIndex(isOfHead) + 1];
      if (afterStores) return afterStores.address;
    }
    // Bounds of variable-length parameters, and the stack guard, get rows in the function's head.
    const head = rows[0]?.line ?? 0;
    const body = isOptimized ? undefined : later.find((row) => row.line > head);
    const startsInHead =
      later[0] && later[0].line <= head && later[0].column <= (rows[0]?.column ?? 0);
    return ((startsInHead ? body : undefined) ?? later[0])?.address ?? entry;
  }
}
