// The functions and files that `step` is not to enter.

import { normalize } from 'node:path';
import { LdbError } from '../../base/errors.ts';

/** Code must fit each part that is given. */
export interface SkipPattern {
  file?: string;
  /** A shell's pattern for files. */
  gfile?: string;
  function?: string;
  /** A regular expression for functions. */
  rfunction?: string;
}

export interface Skip {
  id: number;
  enabled: boolean;
  pattern: SkipPattern;
  fits(name: string | undefined, file: string | undefined): boolean;
}

export function regularExpression(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch {
    throw new LdbError(`${text} is not a regular expression`);
  }
}

/** It matches a tail of a path with as many parts as it has itself. */
function globExpression(glob: string): RegExp {
  const source = glob.replace(/\[!?[^\]]+\]|[^\w/]/g, (part) => {
    if (part.length > 1) return part.replace('[!', '[^');
    return { '*': '[^/]*', '?': '[^/]' }[part] ?? `\\${part}`;
  });
  return regularExpression(`(^|/)${source}$`);
}

function matcher({ file, gfile, function: exact, rfunction }: SkipPattern): Skip['fits'] {
  const tail = file && normalize(file);
  const glob = gfile && globExpression(gfile);
  const names = rfunction && regularExpression(rfunction);
  return (name = '', path = '') =>
    (!tail || path === tail || path.endsWith(`/${tail}`)) &&
    (!glob || glob.test(path)) &&
    (!exact || name === exact) &&
    (!names || names.test(name));
}

export class Skips {
  all: Skip[] = [];
  private lastId = 0;

  add(pattern: SkipPattern): Skip {
    const fits = matcher(pattern);
    const skip = { id: ++this.lastId, enabled: true, pattern, fits };
    this.all.push(skip);
    return skip;
  }

  covers(name: string | undefined, file: string | undefined): boolean {
    return this.all.some(({ enabled, fits }) => enabled && fits(name, file));
  }
}
