// Which of x86-64's ways of passing values a function follows.

import type { Callee, Choices, Convention, Shape, Signature } from '../machine.ts';
import { unknownConvention } from '../passing.ts';
import { leaveOnlyResult } from '../x86/state.ts';
import { enabledSize, incomingSize, leavesRaxAlone, looksVariadic } from './callee-code.ts';
import * as systemV from './convention.ts';
import * as microsoft from './microsoft.ts';
import { ST0 } from './numbers.ts';

const MICROSOFT = { isMicrosoft: true };

/** These differ from the usual convention only in the registers that they preserve, if at all. */
const USUAL = [undefined, 'sysv_abi', 'preserve_most', 'preserve_all'];

/** The types that gcc and clang, or their versions, do not pass alike. */
function disputed(shape: Shape, { compiler }: Callee): string | undefined {
  const { size, leaves, kind, hasGap } = shape;
  for (const { vector, size: length } of leaves) {
    const isOdd =
      vector &&
      (vector.elementSize > 8 || (vector.isReal && (length < 8 || length === vector.elementSize)));
    if (isOdd) return 'compilers differ on how such a vector is passed';
  }
  if (kind !== 'aggregate' || size > 16) return undefined;
  if (compiler === 'clang' && leaves.some((leaf) => leaf.format?.name === 'F128'))
    return 'versions of clang differ on how a __float128 in a structure is passed';
  // gcc counts an unnamed bit field as an integer, and DWARF does not list it.
  const integers = systemV.classify(shape)?.filter(({ bank }) => bank === 'integer');
  const isAtRisk = integers && integers.length < Math.ceil(size / 8) && size > 1;
  return hasGap && compiler !== 'clang' && isAtRisk
    ? 'a gap in a structure may be an unnamed bit field, which changes how it is passed'
    : undefined;
}

/** A vector of 32 or 64 bytes is in a register only if the callee was compiled for one so wide. */
function vectorChoices(callee: Callee, { parameters, result }: Signature): Choices {
  const sizes = [result, ...parameters].filter(systemV.isWideVector).map(({ size }) => size);
  const code = callee.code() ?? Buffer.alloc(0);
  const enabled = enabledSize(code) ?? (callee.isOptimized === false ? 16 : undefined);
  const doubt = 'ldb cannot tell whether it was compiled to take wide vectors in registers';
  const isClang = callee.compiler === 'clang';
  const variant = (vectorSize: number): systemV.SystemV =>
    isClang ? { vectorSize, resultPart: enabled ?? vectorSize } : { vectorSize };
  const others = [...new Set([16, ...sizes])].map(variant);
  if (enabled === undefined) return { others, doubt };
  const returnsWide = systemV.isWideVector(result);
  if (!callee.compiler && returnsWide && result.size > enabled) return { others: [], doubt };
  if (!isClang || enabled === 16) return { likely: variant(enabled), others };

  // clang goes by the options of the whole unit, though a target attribute gives a function more.
  // Only a bare vector is returned in the function's own widest registers.
  const taken = parameters.filter(systemV.isWideVector).map(({ size }) => size);
  const wrapped = returnsWide && result.kind !== 'vector' ? result.size : 0;
  if (taken.length === 0 && !wrapped) return { likely: variant(enabled), others };
  if (callee.isOptimized !== false) return { others, doubt };
  const incoming = incomingSize(code);
  const isSettled =
    wrapped <= incoming ||
    wrapped > enabled ||
    taken.some((size) => size > incoming && size <= wrapped);
  return isSettled ? { likely: variant(incoming), others } : { others, doubt };
}

/** clang drops the result of a static function if no caller uses it. Older versions do not say so,
 * and it shows only in the simplest code. */
function hasDroppedResult({ compiler, code }: Callee, { result }: Signature): boolean {
  const bytes = compiler === 'clang' && result.kind === 'integer' ? code() : undefined;
  return !!bytes && leavesRaxAlone(bytes);
}

function choices(callee: Callee, signature: Signature): Choices {
  const shapes = [signature.result, ...signature.parameters];
  const fitsMicrosoft = shapes.every(microsoft.isMicrosoftType);
  if (callee.convention === 'ms_abi' && fitsMicrosoft) return { likely: MICROSOFT, others: [] };
  if (!USUAL.includes(callee.convention)) return unknownConvention(callee);
  const doubt = [...shapes, ...signature.extras]
    .map((shape) => disputed(shape, callee))
    .find(Boolean);
  if (doubt) return { others: [], doubt };
  if (hasDroppedResult(callee, signature))
    return { others: [], doubt: 'the compiler has dropped its result' };
  const plain = shapes.some(systemV.isWideVector)
    ? vectorChoices(callee, signature)
    : { likely: {}, others: [] };
  const splitsWideIntegers = callee.compiler === 'clang' && callee.version < 18;
  const refined = (variant: systemV.SystemV): systemV.SystemV => ({
    ...variant,
    splitsWideIntegers,
  });
  // gcc does not record ms_abi, which shows only in where it says that the parameters are.
  const unrecorded = callee.compiler === 'gcc' && fitsMicrosoft && plain.likely ? [MICROSOFT] : [];
  return {
    ...plain,
    likely: plain.likely && refined(plain.likely),
    others: [...plain.others.map(refined), ...unrecorded],
  };
}

const followed = ({ variant }: Shape) => (variant?.isMicrosoft ? microsoft : systemV);

export const convention: Convention = {
  layOut: (request) => followed(request.result).layOut(request),
  result: (shape) => followed(shape).result(shape),
  finishReturn: leaveOnlyResult(ST0),
  choices,
  looksVariadic,
};
