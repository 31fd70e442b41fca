// Choosing among the functions that a call may mean (C++17 [over.match]).

import { attempt, LdbError } from '../../base/errors.ts';
import type { Conversions } from '../../expr/conversions.ts';
import { isArithmetic, type Typed } from '../../expr/tree.ts';
import { classOf } from '../../symbols/table/class.ts';
import { canonical, components } from '../../symbols/table/qualified-names.ts';
import type { CType } from '../../symbols/table/type.ts';
import { type Candidate, type Candidates, isForRvalues, signatureText } from './candidates.ts';
import {
  compareFits,
  distanceTo,
  type Fit,
  isConst,
  isConstObject,
  isLvalue,
  RANK,
  spelling,
  standardFit,
} from './ranking.ts';

/** No more than this many are listed in a refusal. */
const LISTED = 8;

/** One way of reading a call. */
export interface Reading {
  candidate: Candidate;
  /** For a member function. */
  object?: Typed | undefined;
  arguments: Typed[];
}

interface Viable {
  reading: Reading;
  fits: Fit[];
}

const ownName = ({ name }: Candidate): string => components(name).at(-1) ?? '';

const isTemplate = (candidate: Candidate): boolean =>
  /[\w ]<.*>$/.test(ownName(candidate).replace(/^operator\W{1,3}?(?=$| ?<.)/, 'operator'));

/** Debug information has no default arguments. An allocator's is known to be a plain one. */
export const isAllocator = (parameter: CType | undefined): boolean =>
  !!parameter?.reference && classOf(parameter.target).template === 'std::allocator';

export function choicesText(readings: Reading[]): string {
  const texts = readings.map(({ candidate }) => signatureText(candidate));
  const more = texts.length > LISTED ? [`${texts.length - LISTED} more`] : [];
  return [...texts.slice(0, LISTED), ...more].join(' or ');
}

export class Overloads {
  constructor(
    private readonly conversions: Conversions,
    private readonly candidates: Candidates,
  ) {}

  /** The constructor or conversion function that makes a value into another type. */
  conversion(given: Typed, type: CType, isExplicit = false): Reading | undefined {
    const allowed = (all: Candidate[]): Candidate[] =>
      all.filter(({ member }) => isExplicit || !member?.method.isExplicit);
    if (distanceTo(given.type, type) !== undefined) return undefined;
    const constructors = type.is('struct', 'union') ? this.candidates.constructors(type) : [];
    const readings = allowed(constructors).map((candidate) => ({ candidate, arguments: [given] }));
    const [made, other] = this.best(readings, false);
    if (made || !given.type.is('struct', 'union')) return other ? undefined : made;
    const viable = allowed(this.candidates.converters(given.type)).flatMap((candidate) => {
      const { target } = candidate.type;
      const result: Typed = {
        op: 'operand',
        type: target.reference ? target.target : target,
        index: 0,
      };
      const fit = standardFit(this.conversions, result, type);
      const isUsable = fit && (fit.rank === RANK.exact || !candidate.member?.method.isExplicit);
      return isUsable
        ? [{ reading: { candidate, object: given, arguments: [] }, fits: [fit] }]
        : [];
    });
    const [only, rival] = unbeaten(viable);
    return rival ? undefined : only;
  }

  private fit(given: Typed, parameter: CType, mayConvert: boolean): Fit | undefined {
    const standard = standardFit(this.conversions, given, parameter);
    const { reference } = parameter;
    const target = reference ? parameter.target : parameter;
    if (standard || !mayConvert || (reference === '&' && !isConst(target))) return standard;
    return this.conversion(given, target) && { rank: RANK.user, reference, target };
  }

  private objectFit({ candidate, object }: Reading): Fit[] | undefined {
    const [self] = candidate.type.isMethod ? candidate.type.parameters : [];
    if (!object) return [];
    if (!self) return [{ rank: RANK.exact }];
    if (isConstObject(object) && !isConst(self.target)) return undefined;
    if (isForRvalues(candidate) && isLvalue(object)) return undefined;
    const reference = isForRvalues(candidate) ? '&&' : '&';
    return [{ rank: RANK.exact, reference, target: self.target }];
  }

  private fitsOf(reading: Reading, mayConvert: boolean): Fit[] | undefined {
    const { candidate, arguments: given } = reading;
    const { parameters, type } = candidate;
    if (!parameters.slice(given.length).every((each) => given.length > 0 && isAllocator(each)))
      return undefined;
    if (given.length > parameters.length && !type.isVariadic) return undefined;
    const fits = given.map((argument, i) => {
      const parameter = parameters[i];
      return parameter ? this.fit(argument, parameter, mayConvert) : { rank: RANK.ellipsis };
    });
    const own = this.objectFit(reading);
    return own && fits.every((fit) => !!fit) ? [...own, ...fits] : undefined;
  }

  /** Whether the compiler would have made another instance of a template for these arguments,
   * rather than convert one of them. */
  isOtherInstance({ candidate, arguments: given }: Reading): boolean {
    if (!isTemplate(candidate)) return false;
    const deduced = canonical(ownName(candidate)).split(/[<,>]/);
    return given.some((argument, i) => {
      const parameter = candidate.parameters[i];
      const type = parameter?.reference ? parameter.target : parameter;
      if (!type || !(isArithmetic(type) || type.is('struct'))) return false;
      return deduced.includes(spelling(type)) && distanceTo(argument.type, type) !== 0;
    });
  }

  /** None, the one best, or those among which the call is ambiguous. */
  best(readings: Reading[], mayConvert = true): Reading[] {
    return unbeaten(
      readings.flatMap((reading) => {
        const fits = this.fitsOf(reading, mayConvert);
        return fits ? [{ reading, fits }] : [];
      }),
    );
  }

  /** The standard library's overloads that differ only in `const` or in the kind of a reference do
   * the same, so one may stand in for another that the program has no code for. */
  withCode(chosen: Reading, readings: Reading[]): Reading {
    const hasCode = ({ candidate }: Reading): boolean => !!attempt(() => candidate.code());
    const { name, member } = chosen.candidate;
    if (!name.startsWith('std::') || member?.method.isDeleted || hasCode(chosen)) return chosen;
    const referred = ({ candidate }: Reading): string =>
      String(candidate.parameters.map((each) => spelling(each.reference ? each.target : each)));
    const alike = readings.filter((each) => referred(each) === referred(chosen) && hasCode(each));
    return this.best(alike)[0] ?? chosen;
  }

  /** Undefined if none fits. */
  choose(name: string, readings: Reading[]): Reading | undefined {
    const best = this.best(readings);
    if (best.length < 2) return best[0];
    throw new LdbError(`the call of ${name} is ambiguous: it may be ${choicesText(best)}`);
  }
}

function isBetter(a: Viable, b: Viable): boolean {
  const order = a.fits.map((fit, i) => compareFits(fit, b.fits[i] ?? fit));
  if (order.some((each) => each > 0)) return false;
  const isPlainer = !isTemplate(a.reading.candidate) && isTemplate(b.reading.candidate);
  return isPlainer || order.some((each) => each < 0);
}

const unbeaten = (all: Viable[]): Reading[] =>
  all.filter((each) => !all.some((other) => isBetter(other, each))).map(({ reading }) => reading);
