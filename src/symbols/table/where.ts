// A symbol's `where`: its DWARF location expression or location list. Such an expression is called
// a recipe here, to tell it from an expression of C.

import type { Machine } from '../../arch/machine.ts';
import type { FloatFormat } from '../../base/float/format.ts';
import { type Location, OPTIMIZED_OUT } from '../../memory/location.ts';
import { JoinedMemory, type Layout, type Memory, type Space } from '../../memory/memory.ts';
import { absence, Pieces } from '../../memory/pieces.ts';
import { executableName, Name, Other, PsArray, type Value } from '../../ps/objects.ts';
import type { Range } from '../elf/ranges.ts';
import { Evaluation } from './evaluate.ts';
import type { LineTable } from './lines.ts';

/** One of DWARF's operations, under the standard's name. */
export interface Operation {
  name: string;
  operands: bigint[];
}

/** What a recipe needs of a compilation unit. */
interface UnitLines {
  readonly lines: LineTable;
  procedureAt(address: number): { entry: number; bodyStart(): number } | undefined;
}

/** Where a process has loaded a file. */
export interface Loading {
  readonly bias: bigint;
  /** The link-time form of a run-time address. */
  linked(address: bigint): number;
}

/** For a recipe that comes from no file. */
export const UNMOVED: Loading = { bias: 0n, linked: Number };

/** Where one process has its files. Recipes are shared among processes, and so cannot know. */
export interface Placement {
  loadingOf(owner: Owner): Loading;
}

/** The file whose link-time addresses a recipe uses. */
export interface Owner {
  /** It is never the file as one process has loaded it. */
  readonly bias?: never;
  readonly types?: {
    machine: Machine;
    realFormat(name: string): { format: FloatFormat } | undefined;
  };
  /** Gives the line table, whose views some locations depend on. */
  readonly table?: { unitAt(address: number): UnitLines | undefined } | undefined;
}

/** A place in the code of one process. */
export interface Position {
  readonly placement: Placement;
  /** For a caller, an address within the call instruction. */
  readonly address: bigint | undefined;
  /** Which of the line table's rows at the address it stands at; absent if it is past them all. */
  readonly view?: number | undefined;
}

/** What a recipe may ask of a frame. Each throws Unavailable if it cannot be known. */
export interface Activation extends Position {
  /** For a caller: its memory, with any register that a call may clobber taken to be intact.
   * `isRanged` says whether the recipe that is to use it gives a range of its own. */
  surviving?(isRanged: boolean): FrameMemory | undefined;
  cfa(): bigint;
  frameBase(): bigint;
  /** What the caller passed: in a register, or for a parameter that was optimised away. */
  entryValue(key: { register: number } | { parameter: number }): bigint;
  threadLocal(owner: Owner, offset: bigint): bigint;
}

/** The joined memory of one frame. */
export class FrameMemory extends JoinedMemory {
  constructor(
    layout: Layout,
    spaces: Partial<Record<Space, Memory>>,
    readonly activation: Activation,
  ) {
    super(layout, spaces);
  }
}

/** The rows that a line table has for one address are its views, numbered from 0: states of the
 * source program that no instruction separates. A location begins at a view of its range's first
 * address, and ends just before a view of the address after its range. */
export type Views = [number, number];

export interface Alternative {
  /** Absent if it holds everywhere. */
  range?: Range;
  views?: Views | undefined;
  operations: Operation[];
}

/** No loop is aligned more strictly than this. */
const PADDING_LIMIT = 64;

const usesRegister = ({ name }: Operation): boolean =>
  ['reg', 'breg', 'regval_type'].includes(name);

export class Where extends Other {
  readonly typeName = 'where';

  constructor(
    readonly owner: Owner,
    readonly alternatives: Alternative[],
  ) {
    super();
  }

  static simple(owner: Owner, ...operations: [string, ...bigint[]][]): Where {
    const list = operations.map(([name, ...operands]) => ({ name, operands }));
    return new Where(owner, [{ operations: list }]);
  }

  override toProgram(): Value[] {
    const items = this.alternatives.map(({ range = [], views = [], operations }) => {
      const steps = operations.flatMap(({ name, operands }) => [new Name(name), ...operands]);
      return new PsArray([...[...range, ...views].map(BigInt), ...steps]);
    });
    return [new PsArray(items), executableName('Where')];
  }

  /** The inverse of `toProgram`. */
  static parse(owner: Owner, items: PsArray[]): Where {
    const alternatives = items.map((item): Alternative => {
      const bounds: bigint[] = [];
      const operations: Operation[] = [];
      for (const each of item.items) {
        if (each instanceof Name) operations.push({ name: each.text, operands: [] });
        else if (typeof each === 'bigint') (operations.at(-1)?.operands ?? bounds).push(each);
      }
      const [low, high, first, end] = bounds.map(Number);
      if (low === undefined) return { operations };
      const views: Views | undefined = first === undefined ? undefined : [first, end ?? 0];
      return { range: [low, high ?? low], views, operations };
    });
    return new Where(owner, alternatives);
  }

  /** The recipe that holds everywhere, if there is one. */
  get constant(): Operation[] | undefined {
    const [only] = this.alternatives;
    return only?.range ? undefined : only?.operations;
  }

  /** At a link-time address. */
  alternativeAt(linked: number, view = Number.POSITIVE_INFINITY): Alternative | undefined {
    const isPast = (bound: number, boundView = 0): boolean =>
      view >= boundView ? linked >= bound : linked > bound && !this.isPadding(bound, linked);
    const holds = ({ range, views }: Alternative): boolean =>
      !range || (isPast(range[0], views?.[0]) && !isPast(range[1], views?.[1]));
    const found = this.alternatives.find(holds);
    const isInDoubt = found?.range?.[0] === linked && !found.views && Number.isFinite(view);
    return isInDoubt ? this.withoutViews(found, linked, view) : found;
  }

  /** gcc may give the address before a loop's alignment to a bound whose view is one of the loop's
   * first address. It shows by the line table's having no row there for the view to be of. */
  private isPadding(from: number, to: number): boolean {
    if (to - from > PADDING_LIMIT) return false;
    return this.owner.table?.unitAt(to)?.lines.within([from, to]).length === 0;
  }

  /** Without views, a location that begins at an address is that of the last statement there.
   * Nothing is known of the others, except that a function begins with the first location. */
  private withoutViews(last: Alternative, linked: number, view: number): Alternative | undefined {
    const unit = this.owner.table?.unitAt(linked);
    const rows = unit?.lines.within([linked, linked + 1]) ?? [];
    if (!rows.some((row) => row.isStatement && row.view > view)) return last;
    const procedure = unit?.procedureAt(linked);
    const start = this.owner.types?.machine.entryMask ? procedure?.bodyStart() : procedure?.entry;
    if (start !== linked) return undefined;
    const first = this.alternatives.find(({ range }) => range?.[0] === linked);
    return first === last || view <= 1 ? first : undefined;
  }

  operationsAt(position: Position): Operation[] | undefined {
    const { constant } = this;
    if (constant) return constant;
    const { placement, address, view } = position;
    const linked = address === undefined ? -1 : placement.loadingOf(this.owner).linked(address);
    return this.alternativeAt(linked, view)?.operations;
  }

  private evaluation(memory: FrameMemory): Evaluation | undefined {
    const operations = this.operationsAt(memory.activation);
    return operations && new Evaluation(operations, memory, this.owner, memory.activation);
  }

  /** Of an object of `size` bytes. */
  locate(memory: FrameMemory, size: number): Location {
    const { activation } = memory;
    const operations = this.operationsAt(activation);
    const intact = operations?.some(usesRegister)
      ? activation.surviving?.(!this.constant)
      : undefined;
    const location = this.evaluation(intact ?? memory)?.location(size) ?? OPTIMIZED_OUT;
    return intact && location instanceof Pieces && !absence(location)
      ? location.boundTo(intact)
      : location;
  }

  /** For a recipe that computes a number, such as an array's bound or the frame base. */
  value(memory: FrameMemory): bigint {
    return this.evaluation(memory)?.value() ?? OPTIMIZED_OUT.fetch();
  }
}
