// The functions that a call may mean, and finding the code of each.

import { attempt, LdbError } from '../../base/errors.ts';
import { entriesNamed, scopeOf, within } from '../../expr/scoped-names.ts';
import type { Typed } from '../../expr/tree.ts';
import type { Found } from '../../symbols/linker.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import { classOf, isSameClass, type Method } from '../../symbols/table/class.ts';
import { isConstructor } from '../../symbols/table/copying.ts';
import { demangle } from '../../symbols/table/demangle.ts';
import {
  canonical,
  components,
  simpleName,
  withoutArguments,
} from '../../symbols/table/qualified-names.ts';
import type { CType, Field } from '../../symbols/table/type.ts';
import { declaredMethods } from './declared-methods.ts';
import { findMember, membersNamed } from './members.ts';
import { type CxxNames, distinct } from './names.ts';
import { isConst, spelling } from './ranking.ts';

export interface Candidate {
  name: string;
  /** Its parameters begin with `this`, if it has that. */
  type: CType;
  /** Those that the source declares. */
  parameters: CType[];
  /** Of a member function: it, and the bases that lead to its class. */
  member?: { method: Method; path: Field[] };
  /** The function itself. It throws if the program has no code for it. */
  code(): Typed;
}

export function signatureText({ name, type, parameters, member }: Candidate): string {
  const self = member && type.isMethod ? type.parameters[0] : undefined;
  const list = [...parameters, ...(type.isVariadic ? ['...'] : [])].join(', ');
  return `${name}(${list})${self && isConst(self.target) ? ' const' : ''}`;
}

const hasVirtualBases = (type: CType): boolean =>
  classOf(type).bases.some((base) => base.virtualSlot !== undefined || hasVirtualBases(base.type));

/** A constructor or destructor has several symbols, which differ in one digit: 1 is for a whole
 * object, 2 for a base, and 0 frees the object too. gcc's debug information has 4 for them all. */
function variantsOf(linkerName: string, digit: number): string[] {
  return [...linkerName.matchAll(/(?<=[CD])[0-5](?=[EIB])/g)]
    .map(({ index }) => linkerName.slice(0, index) + digit + linkerName.slice(index + 1))
    .filter((name) => demangle(name) === demangle(linkerName.replace(/([CD])4(?=[EIB])/, '$11')));
}

const noCode = (candidate: Candidate): LdbError =>
  new LdbError(
    `the program has no code for ${signatureText(candidate)}, which is unused or always inlined`,
  );

export class Candidates {
  constructor(
    private readonly names: CxxNames,
    private readonly types: CTypes,
  ) {}

  private methodsOf(type: CType): Method[] {
    const own = classOf(type).methods();
    const isLinked = own.some((each) => isConstructor(type, each) && each.linkerName);
    const known = isLinked ? [] : declaredMethods(this.types, type);
    const key = ({ name, type: { parameters } }: Method): string =>
      `${withoutArguments(name)} ${parameters.length} ${parameters.slice(1, 2).map(spelling)}`;
    return [...known, ...own.filter((each) => !known.map(key).includes(key(each)))];
  }

  ofEntries(entries: Found[]): Candidate[] {
    const functions = entries.filter(({ symbol }) => symbol.kind === 'procedure');
    return distinct(functions.filter(({ symbol }) => !symbol.type.isMethod)).map((found) => {
      const { name, type } = found.symbol;
      const code = (): Typed => {
        const meaning = this.names.meaningOf(found);
        if (meaning.op === 'type') throw new LdbError(`${name} is a type`);
        return meaning;
      };
      return { name, type, parameters: type.parameters, code };
    });
  }

  /** The functions of a name in the namespaces of some arguments' types ([basic.lookup.argdep]). */
  besideArguments(name: string, given: Typed[]): Found[] {
    const types = new Set(given.map(({ type }) => (type.is('pointer') ? type.target : type).bare));
    for (const type of types) for (const base of classOf(type).bases) types.add(base.type.bare);
    const scopes = new Set([...types].map((type) => scopeOf(type.name ?? '')).filter(Boolean));
    return [...scopes].flatMap((scope) =>
      entriesNamed(this.names.declarations, `::${within(scope, name)}`),
    );
  }

  /** The definitions of a member function, which know it only by its name and its type. */
  private *definitions(owner: CType, { name, type, parameters }: Candidate): Generator<Found> {
    const own = canonical(components(name).at(-1) ?? '');
    const [self] = type.parameters;
    const isSame = ({ symbol }: Found): boolean => {
      if (symbol.kind !== 'procedure' || !symbol.where) return false;
      if (canonical(components(symbol.name).at(-1) ?? '') !== own) return false;
      const [first, ...rest] = symbol.type.parameters;
      const isOwner =
        type.isMethod && first && self
          ? isSameClass(first.target, owner) && isConst(first.target) === isConst(self.target)
          : canonical(symbol.name) === canonical(name);
      const declared = type.isMethod ? rest : symbol.type.parameters;
      return isOwner && String(declared.map(spelling)) === String(parameters.map(spelling));
    };
    const { declarations } = this.names;
    const { unit } = declarations;
    // The functions of a class that is local to a function, as a lambda's is, are in no namespace.
    // An optimised one may be a clone, which takes other arguments than it seems to.
    const local = (): Found[] =>
      !unit || owner.bare.name?.includes('::')
        ? []
        : [...unit.nestedProcedures(), ...unit.procedures()]
            .filter((symbol) => isSame({ symbol, unit }) && !symbol.isOptimized)
            .map((symbol) => ({ symbol, unit }));
    for (const rank of declarations.named(simpleName(name)))
      for (const found of rank) if (isSame(found)) yield found;
    yield* local();
  }

  private codeOf(owner: CType, method: Method, candidate: Candidate): Typed {
    const { declarations } = this.names;
    const isSpecial = isConstructor(owner, method) || method.name.startsWith('~');
    const digits = hasVirtualBases(owner) ? [1] : [1, 2];
    const linked = (name: string | undefined): Typed | undefined => {
      const all = name && isSpecial ? digits.flatMap((digit) => variantsOf(name, digit)) : [name];
      return (
        all.map((each) => each && declarations.linked(each, candidate.type)).find((f) => !!f) ||
        undefined
      );
    };
    const direct = linked(method.linkerName);
    if (direct) return direct;
    for (const found of this.definitions(owner, candidate)) {
      const { linkerName } = found.symbol;
      // Without a symbol, which of a special function's variants it is cannot be told.
      const isInDoubt = isSpecial && (!!linkerName || method.isVirtual || digits.length === 1);
      const code = isInDoubt ? linked(linkerName) : attempt(() => declarations.meaningOf(found));
      if (code && code.op !== 'type') return code;
    }
    throw noCode(candidate);
  }

  private ofMethod(owner: CType, method: Method, path: Field[] = []): Candidate {
    const { type } = method;
    const candidate: Candidate = {
      name: within(owner.bare.name ?? '', method.name),
      type,
      parameters: type.parameters.slice(type.artificialCount),
      member: { method, path },
      code: () => this.codeOf(owner, method, candidate),
    };
    // Only its definition has the type that `auto` stands for.
    const isDeduced = type.target.isUnknown || type.target.bare.name === 'auto';
    const [definition] = isDeduced ? this.definitions(owner, candidate) : [];
    if (definition) candidate.type = definition.symbol.type;
    return candidate;
  }

  /** In the class, or a base of it, that the compiler has only declared. */
  private ofDeclared(type: CType, name: string, path: Field[] = []): Candidate[] {
    const own = declaredMethods(this.types, type).filter((method) => method.name === name);
    return [
      ...own.map((method) => this.ofMethod(type, method, path)),
      ...classOf(type).bases.flatMap((base) => this.ofDeclared(base.type, name, [...path, base])),
    ];
  }

  /** The member functions of a name, which may be inherited. */
  ofClass(type: CType, name: string): Candidate[] {
    if (!type.is('struct', 'union')) return [];
    const kind = findMember(type, name)?.kind;
    if (kind !== 'methods') return kind ? [] : this.ofDeclared(type, name);
    const all = membersNamed(type, name).flatMap((member) =>
      member.kind === 'methods'
        ? member.methods.map((method) => this.ofMethod(member.owner, method, member.path))
        : [],
    );
    // A class's own function hides one like it that `using` has brought in.
    const key = (each: Candidate): string =>
      signatureText({ ...each, name: each.member?.method.name ?? '' }) + isForRvalues(each);
    return all.filter((each, i) => all.findIndex((other) => key(other) === key(each)) === i);
  }

  constructors(type: CType): Candidate[] {
    const methods = this.methodsOf(type);
    return methods.filter((each) => isConstructor(type, each)).map((m) => this.ofMethod(type, m));
  }

  destructor(type: CType): Candidate | undefined {
    const method = this.methodsOf(type).find(({ name }) => name.startsWith('~'));
    return method && this.ofMethod(type, method);
  }

  /** Such as `operator bool`. */
  converters(type: CType, path: Field[] = []): Candidate[] {
    const view = classOf(type);
    const own = view.methods().filter(({ name }) => /^operator (?!new\b|delete\b)/.test(name));
    return [
      ...own.map((method) => this.ofMethod(type, method, path)),
      ...view.bases.flatMap((base) => this.converters(base.type, [...path, base])),
    ];
  }
}

/** A member function with `&&` after its parameters, which only its mangled name shows. */
export const isForRvalues = ({ member }: Candidate): boolean =>
  /^_ZN[rVK]*O/.test(member?.method.linkerName ?? '');
