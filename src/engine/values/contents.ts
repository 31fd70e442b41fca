// The children that a printer gives a value. src/ps/lib/contents.ps does the work.

import { cached } from '../../base/lazy.ts';
import { Absolute, Location } from '../../memory/location.ts';
import { Memory } from '../../memory/memory.ts';
import { Dict, executableName, PsArray, procedure, type Value } from '../../ps/objects.ts';
import { fail } from '../../ps/operators/declare.ts';
import { Walk } from '../../ps/operators/walks.ts';
import { plainText } from '../../ps/syntax.ts';
import { typeOf } from '../../symbols/table/type.ts';
import type { Evaluator } from './evaluator.ts';
import type { Result } from './history.ts';

/** How many links are followed in one run of PostScript, which has a limit on its steps. */
const STRIDE = 10_000;

export interface Child {
  value: Result;
  /** Of a child that has a name. */
  label: string | undefined;
  /** Of an entry in a map. */
  key: Result | undefined;
}

function resultFrom(triple: Value | undefined): Result {
  const [memory, location, type] = triple instanceof PsArray ? triple.items : [];
  return memory instanceof Memory && location instanceof Location && type instanceof Dict
    ? { memory, location, type: typeOf(type) }
    : fail('typecheck');
}

const code = (names: string): PsArray => procedure(...names.split(' ').map(executableName));

/** What has been opened in a frame's memory, by printer and place, so that a long list is walked
 * once. Frames are made anew whenever the program has run or been changed. */
const opened = new WeakMap<Memory, WeakMap<Dict, Map<string, Contents>>>();

export class Contents {
  private constructor(
    private readonly values: Evaluator,
    private readonly printer: Dict,
    private readonly state: Dict,
  ) {}

  /** Undefined unless the value's printer gives children. Throws if the value is damaged. */
  static async of(values: Evaluator, value: Result): Promise<Contents | undefined> {
    const { memory, location, type } = value;
    const [printer] = await values.runPrinter(code('ContentsPrinter'), type.dict);
    if (!(printer instanceof Dict)) return undefined;
    if (!['data', 'child', 'target'].some((key) => printer.get(key))) return undefined;
    const byPrinter = cached(opened, memory, () => new WeakMap());
    const byPlace = cached(byPrinter, printer, () => new Map<string, Contents>());
    const place = location instanceof Absolute ? `${location} ${type}` : undefined;
    const known = place && byPlace.get(place);
    if (known) return known;
    const operands = [memory, location, type.dict, printer];
    const [state] = await values.runPrinter(code('OpenContents'), ...operands);
    const contents = new Contents(values, printer, state instanceof Dict ? state : new Dict());
    if (place) byPlace.set(place, contents);
    return contents;
  }

  has(entry: string): boolean {
    return this.printer.get(entry) !== undefined;
  }

  /** Undefined for a list that keeps no count. */
  get count(): number | undefined {
    const count = this.state.get('&count');
    return typeof count === 'bigint' ? Number(count) : undefined;
  }

  /** How many children of a list have been found so far. */
  get walked(): number {
    const walk = this.state.get('&walk');
    return walk instanceof Walk ? walk.cursors.length : 0;
  }

  /** Undefined beyond the last. Throws if damage keeps it from being reached. */
  async child(index: number): Promise<Child | undefined> {
    if (this.has('first'))
      for (let step = this.walked + STRIDE; step < index; step += STRIDE)
        if (!(await this.child(step))) return undefined;
    const [found] = await this.values.runPrinter(code('Describe'), this.state, BigInt(index));
    if (!(found instanceof Dict && found.get('value'))) return undefined;
    const [label, key] = [found.get('label'), found.get('key')];
    return {
      value: resultFrom(found.get('value')),
      label: label === undefined ? undefined : plainText(label),
      key: key === undefined ? undefined : resultFrom(key),
    };
  }
}
