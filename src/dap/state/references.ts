// The numbers by which the editor refers to frames and variables, which last for one stop.

import { LdbError } from '../../base/errors.ts';

/** No number is used twice, so one from an earlier stop is refused and never mistaken. */
export class References<T> {
  private readonly items = new Map<number, T>();
  private readonly byKey = new Map<string, number>();
  private last = 0;

  constructor(private readonly noun: string) {}

  /** An item with a key gets the same number each time. */
  add(item: T, key?: string): number {
    const number = (key !== undefined && this.byKey.get(key)) || ++this.last;
    if (key !== undefined) this.byKey.set(key, number);
    this.items.set(number, item);
    return number;
  }

  get(number: number): T {
    const item = this.items.get(number);
    if (item === undefined) throw new LdbError(`there is no ${this.noun} ${number} at this stop`);
    return item;
  }

  forget(): void {
    this.items.clear();
    this.byKey.clear();
  }
}
