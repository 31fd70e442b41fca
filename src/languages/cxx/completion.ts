// The names that need no qualification, or less of it, at a place in a C++ program.

import { namesInClass } from '../../expr/bases.ts';
import type { Names } from '../../expr/names.ts';
import { scopesAround } from '../../expr/scoped-names.ts';
import { cxxNames } from './names.ts';

export function namesInScope(names: Names): string[] {
  const view = cxxNames(names);
  const { enclosing, unit } = view.declarations;
  const prefixes = scopesAround(enclosing?.shortName ?? '').map((scope) => scope && `${scope}::`);
  const relative = (unit?.scoped() ?? []).flatMap(({ shortName }) =>
    prefixes
      .filter((each) => shortName.startsWith(each))
      .map(({ length }) => shortName.slice(length)),
  );
  const self = view.thisObject();
  return [...(self ? namesInClass(self.type) : []), ...relative];
}
