// What a name means in C++: a local, a lambda's capture, a member of a class around the place, or
// something in a namespace.

import { attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { basePart, toBase } from '../../expr/bases.ts';
import type { Declarations, Meaning, Names } from '../../expr/names.ts';
import { Operators } from '../../expr/operators.ts';
import { entriesNamed, scopeOf, scopesAround, within } from '../../expr/scoped-names.ts';
import { constant, referent, type Typed } from '../../expr/tree.ts';
import type { Found } from '../../symbols/linker.ts';
import { classOf, type TemplateArgument, templateArguments } from '../../symbols/table/class.ts';
import { canonical, components } from '../../symbols/table/qualified-names.ts';
import { type CType, declare } from '../../symbols/table/type.ts';
import { findMember, type Member } from './members.ts';

/** What a name stands for, before anything is done with it. */
export type Denoted =
  | { kind: 'meaning'; meaning: Meaning }
  /** `object` is `*this`, or the part of it that has the class in which the name was sought. */
  | { kind: 'member'; member: Member; name: string; of: CType; object: Typed | undefined }
  /** Functions that are not members, or something else that a namespace declares. */
  | { kind: 'entries'; entries: Found[] };

const KEYWORDS = ['struct', 'union', 'enum'];

const isValue = (meaning: Meaning | undefined): meaning is Typed =>
  !!meaning && meaning.op !== 'type';

function templateParameter(all: TemplateArgument[], name: string): Denoted | undefined {
  const found = all.find((each) => each.name === name);
  if (!found) return undefined;
  const { type, value } = found;
  if (found.isValue && value === undefined)
    throw new LdbError(`ldb cannot read the value of ${name}`);
  return {
    kind: 'meaning',
    meaning: value === undefined ? { op: 'type', type } : constant(type, value),
  };
}

/** One for each function or other thing, which is its definition if any unit has that. */
export function distinct(entries: Found[]): Found[] {
  const key = ({ symbol }: Found): string =>
    canonical(
      symbol.kind === 'procedure'
        ? declare(symbol.type, symbol.name, undefined, 0, true)
        : symbol.name,
    );
  const merit = ({ symbol }: Found): number => (symbol.isDeclaration ? 0 : symbol.where ? 2 : 1);
  const best = new Map<string, Found>();
  for (const each of entries) {
    const rival = best.get(key(each));
    if (!rival || merit(each) > merit(rival)) best.set(key(each), each);
  }
  return [...best.values()];
}

export class CxxNames {
  private readonly known = new Map<string, Denoted | undefined>();
  private readonly operators: Operators;

  constructor(
    private readonly names: Names,
    readonly declarations: Declarations,
  ) {
    this.operators = new Operators(names.types);
  }

  /** In a lambda, the object that has its captures. */
  private closure(): Typed | undefined {
    if (!this.declarations.enclosing?.name.includes('{lambda}::')) return undefined;
    const pointer = ['__closure', 'this']
      .map((name) => this.declarations.local(name))
      .filter(isValue)
      .find(({ type }) => type.is('pointer') && classOf(type.target).isLambda);
    return pointer && this.operators.deref(pointer);
  }

  private captured(name: string): Typed | undefined {
    const closure = this.closure();
    const field = closure?.type.fields().find((each) => each.name === name);
    return closure && field && this.operators.field(closure, field);
  }

  /** In a lambda, it is the `this` that was captured. */
  thisPointer(): Typed | undefined {
    const own = this.declarations.local('this');
    const isClosure = isValue(own) && classOf(own.type.target).isLambda;
    const found = isValue(own) && !isClosure ? own : this.captured('this');
    // `[*this]` captures a copy of the object.
    return found?.type.is('struct') ? this.operators.address(found) : found;
  }

  thisObject(): Typed | undefined {
    const pointer = this.thisPointer();
    return pointer && this.operators.deref(pointer);
  }

  private local(name: string): Meaning | undefined {
    if (name === 'this') return this.thisPointer();
    const { blocks } = this.declarations;
    const tagged = blocks.flatMap((block) => KEYWORDS.map((word) => block.tag(`${word} ${name}`)));
    const type = tagged.find(Boolean);
    return this.declarations.local(name) ?? this.captured(name) ?? (type && { op: 'type', type });
  }

  private inClass(of: CType, name: string): Denoted | undefined {
    const member = findMember(of, name);
    if (!member) return undefined;
    const self = this.thisObject();
    const object = self && toBase(this.names.types, self, of);
    return { kind: 'member', member, name, of, object };
  }

  /** The class of `this` first, since it may be local to a function and so have no full name. */
  private *classesAround(): Generator<CType> {
    const self = this.thisObject();
    if (self) yield self.type;
    const { enclosing, unit } = this.declarations;
    if (enclosing?.owner && !self) yield enclosing.owner;
    for (const scope of scopesAround(enclosing?.name ?? '')) {
      const type = scope && (unit?.tag(`struct ${scope}`) ?? unit?.tag(`union ${scope}`));
      if (type) yield type;
    }
  }

  private inNamespaces(name: string): Denoted | undefined {
    const entries = entriesNamed(this.declarations, name);
    return entries.length > 0 ? { kind: 'entries', entries } : undefined;
  }

  private unqualified(name: string): Denoted | undefined {
    const meaning = this.local(name);
    if (meaning) return { kind: 'meaning', meaning };
    const { enclosing } = this.declarations;
    const own = enclosing && templateParameter(templateArguments(enclosing), name);
    if (own) return own;
    for (const type of this.classesAround()) {
      const found =
        templateParameter(templateArguments(type.complete), name) ?? this.inClass(type, name);
      if (found) return found;
    }
    return this.inNamespaces(name);
  }

  private qualified(name: string): Denoted | undefined {
    const qualifier = scopeOf(name);
    const owner = qualifier ? this.type(qualifier) : undefined;
    return (owner && this.inClass(owner, components(name).at(-1) ?? '')) ?? this.inNamespaces(name);
  }

  denoted(name: string): Denoted | undefined {
    return cached(this.known, name, () => {
      const found = components(name).length > 1 ? this.qualified(name) : this.unqualified(name);
      // Units in C, the linker's symbols and the standard names have no namespaces.
      const meaning = found ? undefined : this.declarations.global(name.replace(/^::/, ''));
      return meaning ? { kind: 'meaning', meaning } : found;
    });
  }

  /** A variable or a function hides a class of the same name, unless the class `isWanted`. */
  private choose(name: string, all: Found[], isWanted = false): Found {
    const shown = all.filter(({ symbol }) => isWanted === (symbol.kind === 'type'));
    const [first, ...others] = distinct(shown.length > 0 ? shown : all);
    if (first && others.length === 0) return first;
    const choices = [first, ...others].map((each) =>
      each?.symbol.kind === 'procedure'
        ? declare(each.symbol.type, each.symbol.name)
        : each?.symbol.name,
    );
    throw new LdbError(`${name} is ambiguous: it may be ${choices.join(' or ')}`);
  }

  /** The type that a name stands for. With `isWanted`, even if a variable hides it. */
  type(name: string, isWanted = true): CType | undefined {
    const found = this.denoted(name);
    if (found?.kind === 'meaning') return isValue(found.meaning) ? undefined : found.meaning.type;
    if (found?.kind === 'member')
      return found.member.kind === 'type' ? found.member.type : undefined;
    const isType = ({ symbol }: Found): boolean => symbol.kind === 'type';
    if (!found || !(isWanted ? found.entries.some(isType) : found.entries.every(isType)))
      return undefined;
    return this.choose(name, found.entries, true).symbol.type;
  }

  /** Whether a name is a template's, so that a `<` after it opens its arguments. */
  isTemplate(name: string): boolean {
    const found = attempt(() => this.denoted(name));
    if (found?.kind === 'entries')
      return found.entries.some(({ symbol }) => symbol.name.endsWith('>'));
    const member = found?.kind === 'member' ? found.member : undefined;
    if (member?.kind === 'type') return !!member.type.name?.endsWith('>');
    return member?.kind === 'methods' && member.methods.some((each) => each.name.endsWith('>'));
  }

  /** A function, a variable or any other entry as an operand. */
  meaningOf(found: Found): Meaning {
    const { declarations } = this;
    const { kind, name, type, where, linkerName } = found.symbol;
    if (kind === 'namespace') throw new LdbError(`${name} is a namespace`);
    if (kind === 'type' || kind === 'constant' || where) return declarations.meaningOf(found);
    const elsewhere = kind === 'variable' || !linkerName ? declarations.global(name) : undefined;
    return (
      elsewhere ?? declarations.linked(linkerName ?? name, type) ?? declarations.meaningOf(found)
    );
  }

  /** `object` is of the class in which the member was sought. */
  memberOf(member: Member, name: string, object: Typed | undefined): Meaning {
    const full = within(String(member.owner), name);
    if (member.kind === 'type') return { op: 'type', type: member.type };
    if (member.kind === 'enumerator')
      return { op: 'constant', type: member.type, value: member.value, isEnumerator: true };
    if (member.kind === 'field') {
      if (!object)
        throw new LdbError(`${full} is in each ${member.owner}; name one, as in x.${name}`);
      const part = member.path.reduce(
        (whole, base) => basePart(this.names.types, whole, base),
        object,
      );
      return referent(
        member.fields.reduce((whole, field) => this.operators.field(whole, field), part),
      );
    }
    const entries = entriesNamed(this.declarations, `::${full}`);
    if (entries.length > 0) return this.meaningOf(this.choose(full, entries));
    const [only, other] = member.kind === 'methods' ? member.methods : [];
    const linked =
      only?.linkerName && !other && this.declarations.linked(only.linkerName, only.type);
    if (linked) return linked;
    throw new LdbError(
      other ? `${full} is overloaded` : `the program has no code or data for ${full}`,
    );
  }

  meaning(name: string): Meaning | undefined {
    const found = this.denoted(name);
    if (found?.kind === 'member') return this.memberOf(found.member, found.name, found.object);
    if (found?.kind === 'entries') return this.meaningOf(this.choose(name, found.entries));
    return found?.meaning;
  }
}

const views = new WeakMap<Names, CxxNames>();

/** One for each place, so that the parser and the typer share what has been found. */
export function cxxNames(names: Names): CxxNames {
  return cached(views, names, () => {
    const { declarations } = names;
    if (!declarations) throw new Error("C++'s names need the symbol table");
    return new CxxNames(names, declarations);
  });
}
