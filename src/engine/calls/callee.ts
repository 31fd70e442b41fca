// What can be learnt of the function at an address, before it is called.

import type { Callee } from '../../arch/machine.ts';
import type { Site } from '../../symbols/site.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import type { CType } from '../../symbols/table/type.ts';

/** No more of a function's code than this is looked through. */
const CODE_LIMIT = 1 << 16;

function codeOf({ module, symbol, linked }: Site): Buffer | undefined {
  const found = symbol();
  if (found?.address !== linked || found.size === 0) return undefined;
  return module?.code(linked, Math.min(found.size, CODE_LIMIT));
}

function compilerOf(producer: string): Pick<Callee, 'compiler' | 'version'> {
  const clang = /clang version (\d+)/.exec(producer);
  if (clang) return { compiler: 'clang', version: Number(clang[1]) };
  const gcc = /^GNU \S+ (\d+)/.exec(producer);
  return gcc ? { compiler: 'gcc', version: Number(gcc[1]) } : { compiler: undefined, version: 0 };
}

/** Undefined unless the function starts at the site, and its types were recorded. */
export function describedAt(site: Site): Procedure | undefined {
  const procedure = site.procedure();
  const isDescribed = procedure?.entry === site.linked && procedure.unit.language !== 'assembly';
  return isDescribed && !procedure.type.target.isUnknown ? procedure : undefined;
}

/** `signature` is the type through which it is called. */
export function calleeAt(site: Site, signature: CType | undefined): Callee {
  const procedure = describedAt(site);
  const type = procedure?.type ?? signature;
  const producer = procedure?.type.producer ?? '';
  // Unoptimised code keeps every parameter in memory.
  const hasRegisters = procedure?.parameters.some(
    ({ where }) => !where?.constant || where.constant[0]?.name === 'reg',
  );
  return {
    convention: procedure?.type.convention ?? signature?.convention,
    isVariadic: !!type?.isPrototyped && type.isVariadic,
    ...compilerOf(producer),
    options: producer.split(' ').filter((word) => word.startsWith('-')),
    isOptimized:
      procedure?.unit.isOptimized ?? (procedure?.parameters.length ? hasRegisters : undefined),
    code: () => codeOf(site),
  };
}
