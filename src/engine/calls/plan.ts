// Settling how a function takes its arguments and gives its result, or refusing to guess.

import type { Argument, Callee, Shape, Variant } from '../../arch/machine.ts';
import { oneWay } from '../../arch/passing.ts';
import { fromInteger, toUnsigned } from '../../base/bytes.ts';
import { Abandoned, attempt, LdbError } from '../../base/errors.ts';
import { decodeFloat, encodeFloat, F32, F64 } from '../../base/float/format.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Site } from '../../symbols/site.ts';
import { isPassedByReference } from '../../symbols/table/copying.ts';
import type { Procedure } from '../../symbols/table/procedure.ts';
import type { CType } from '../../symbols/table/type.ts';
import { calleeAt, describedAt } from './callee.ts';
import { Rehearsal, type Verdict } from './rehearsal.ts';
import { asPacked, returnedShape, shapeOf } from './shapes.ts';

type Passed = Omit<Argument, 'bytes'>;

export interface Plan<T = Argument> {
  arguments: T[];
  result: Shape;
}

export interface TypedArgument {
  bytes: Uint8Array;
  type: CType;
  /** It has no parameter, but goes to a `...`. */
  isExtra?: boolean;
}

const CHANGED = 'the compiler has changed how it takes its arguments or gives its result';

/** A packed structure shows as one only by a member that is off its alignment. So each way of
 * taking one of the arguments as packed is a reading of the types too. */
function packedReadings<T extends Passed>(passed: T[]): T[][] {
  return passed.flatMap((argument, i) => {
    const shape = asPacked(argument.shape);
    return shape ? [passed.with(i, { ...argument, shape })] : [];
  });
}

function choose<T extends Passed>(
  linker: Linker,
  site: Site,
  callee: Callee,
  { arguments: passed, result }: Plan<T>,
): Plan<T> {
  const { machine } = linker;
  const parameters = passed.filter(({ isExtra }) => !isExtra).map(({ shape }) => shape);
  const extras = passed.filter(({ isExtra }) => isExtra).map(({ shape }) => shape);
  const choices = machine.convention.choices ?? oneWay;
  const { likely, others, doubt } = choices(callee, { parameters, extras, result });
  const procedure = callee.compiler && describedAt(site);
  const rehearsal = procedure && new Rehearsal(machine, procedure, callee);
  const verdict = (plan: Plan<T>): Verdict =>
    rehearsal?.judge(plan.arguments, plan.result) ?? 'unknown';
  const planOf = (variant: Variant, reading = passed): Plan<T> => ({
    arguments: reading,
    result: { ...result, variant },
  });

  if (!likely) {
    const [only, another] = others
      .map((each) => planOf(each))
      .filter((plan) => verdict(plan) !== 'contradicted');
    if (only && !another) return only;
    throw new LdbError(doubt);
  }
  if (verdict(planOf(likely)) !== 'contradicted') return planOf(likely);
  const alternatives = [
    ...packedReadings(passed).map((reading) => planOf(likely, reading)),
    ...others.map((each) => planOf(each)),
  ];
  const confirmed = alternatives.find((plan) => verdict(plan) === 'confirmed');
  if (confirmed) return confirmed;
  throw new LdbError('it does not take its arguments where the calling convention puts them');
}

/** clang rewrites a static function for the calls that it has, and older versions do not say so. A
 * parameter may then be fixed at one value, or a pointer be replaced by what it points to. */
function isRewritten(procedure: Procedure, { compiler, isOptimized }: Callee): boolean {
  if (compiler !== 'clang' || !isOptimized || procedure.isExtern) return false;
  return procedure.parameters.some(({ where, type }) => {
    const [first] = where?.alternativeAt(procedure.entry, 0)?.operations ?? [];
    if (!first) return type.is('pointer');
    return !!where?.constant && ['const', 'addr', 'implicit_value'].includes(first.name);
  });
}

/** A call through a type without a prototype may not give the function what it takes. */
function whyMismatched({ type }: Procedure, given: TypedArgument[]): string | undefined {
  const { parameters, isPrototyped } = type;
  if (!isPrototyped) return undefined;
  const isWord = (each: CType): boolean =>
    each.is('integer', 'bool', 'enum', 'pointer') && (each.size ?? 0) <= 8;
  const fits = (parameter: CType, argument: CType | undefined): boolean =>
    !!argument &&
    ((isWord(parameter) && isWord(argument)) ||
      (parameter.bare.kind === argument.bare.kind && parameter.size === argument.size));
  if (parameters.every((parameter, i) => fits(parameter, given[i]?.type))) return undefined;
  return `its type is ${type}, which these arguments do not fit`;
}

/** A float is passed as such to a function of unknown type, unless that is plainly variadic. */
function promotedIfVariadic(
  { machine, types }: Linker,
  callee: Callee,
  given: TypedArgument[],
): TypedArgument[] {
  const isFloat = ({ type }: TypedArgument): boolean => type.bare.name === 'float';
  const code = given.some(isFloat) ? callee.code() : undefined;
  if (!code || !machine.convention.looksVariadic?.(code)) return given;
  const widened = (bytes: Uint8Array): Uint8Array => {
    const value = decodeFloat(toUnsigned(bytes, machine.littleEndian), F32);
    return fromInteger(encodeFloat(value, F64), F64.size, machine.littleEndian);
  };
  const type = types.named('double');
  return given.map((each) =>
    isFloat(each) ? { ...each, type, bytes: widened(each.bytes) } : each,
  );
}

function planAt(
  linker: Linker,
  site: Site,
  given: TypedArgument[],
  result: CType,
  signature: CType | undefined,
): Plan {
  const callee = calleeAt(site, signature);
  const procedure = describedAt(site);
  const isChanged = callee.convention === 'nocall' || (procedure && isRewritten(procedure, callee));
  // ldb itself calls an indirect function's resolver, which on some machines declares parameters.
  const isResolver = given.length === 0 && result.is('pointer') && result.target.is('function');
  const isUnchecked = signature && !signature.isPrototyped && !isResolver;
  const mismatch = procedure && isUnchecked ? whyMismatched(procedure, given) : undefined;
  const objection = isChanged ? CHANGED : (procedure?.type.whyIrregular ?? mismatch);
  if (objection) throw new LdbError(objection);
  const typed = signature?.target.isUnknown ? promotedIfVariadic(linker, callee, given) : given;
  // An object that is built in place has its room for the call's last argument.
  const isBuilt = !!signature && result.is('void') && isPassedByReference(signature.target);
  const room = isBuilt ? typed.at(-1) : undefined;
  const shape =
    room && signature
      ? {
          ...returnedShape(linker.types, signature.target),
          room: toUnsigned(room.bytes, linker.machine.littleEndian),
        }
      : shapeOf(linker.types, result);
  const passed = typed
    .filter((each) => each !== room)
    .map(({ type, ...rest }) => ({
      ...rest,
      shape: shapeOf(linker.types, type),
    }));
  return choose(linker, site, callee, { arguments: passed, result: shape });
}

/** `signature` is the type through which the function is called, if the user is calling it. */
export function planCall(
  linker: Linker,
  address: bigint,
  given: TypedArgument[],
  result: CType,
  signature?: CType,
): Plan {
  const site = linker.siteAt(address);
  try {
    return planAt(linker, site, given, result, signature);
  } catch (error) {
    if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
    throw new LdbError(`cannot call ${site.functionName ?? 'the function'}: ${error.message}`);
  }
}

/** The shape of what the function that a site lies in returns. It throws if ldb cannot be sure. */
export function resultShape(linker: Linker, within: Site, type: CType): Shape {
  const site = linker.siteAt(within.functionStart ?? within.address);
  const callee = calleeAt(site, undefined);
  const { types } = linker;
  const result = returnedShape(types, type);
  const shapes = (): Passed[] =>
    (describedAt(site)?.type.parameters ?? []).map((each) => ({
      shape: shapeOf(types, isPassedByReference(each) ? types.pointerTo(each) : each),
    }));
  const chosen = (passed: Passed[]): Shape =>
    choose(linker, site, callee, { arguments: passed, result }).result;
  try {
    if (callee.convention === 'nocall') throw new LdbError(CHANGED);
    // The parameters may show the convention; if they only raise doubts, the result may raise none.
    return attempt(() => chosen(shapes())) ?? chosen([]);
  } catch (error) {
    if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
    throw new LdbError(`not known: ${error.message}`);
  }
}
