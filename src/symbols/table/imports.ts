// What `using` and its like bring into a scope from another.

import { View, viewer } from './view.ts';

export class Import extends View {
  /** What it is known as; undefined if all the names of a namespace are brought in. */
  get name(): string | undefined {
    return this.text('name');
  }

  /** The namespace that it stands in; empty in a block, and outside any. */
  get scope(): string {
    return this.text('scope') ?? '';
  }

  /** The qualified name of what is brought in. */
  get target(): string {
    return this.text('target') ?? '';
  }
}

class Importer extends View {
  readonly imports = this.dicts('imports').map((each) => new Import(each));
}

const importer = viewer((dict) => new Importer(dict));

/** Of a block, or of a unit and its namespaces. */
export const importsOf = ({ dict }: Pick<View, 'dict'>): Import[] => importer(dict).imports;
