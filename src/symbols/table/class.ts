// What a class has besides its fields: a further view of a type dictionary.

import { lazy } from '../../base/lazy.ts';
import { Dict } from '../../ps/objects.ts';
import { type CType, checkDepth, type Field, typeOf } from './type.ts';
import { View, viewer } from './view.ts';

/** A static member, a member function or a template argument. */
class Declared extends View {
  readonly name = this.text('name') ?? '';
  /** `public`, `protected` or `private`, unless it is what the class's keyword implies. */
  readonly access = this.text('access');

  get type(): CType {
    return typeOf(this.object('type', Dict));
  }
}

export class TemplateArgument extends Declared {
  /** Undefined if the argument is the type itself. */
  readonly value = this.integer('value');
  /** It is a value, though perhaps no integer. */
  readonly isValue = this.flag('isvalue');
}

/** Unless it is static, its type `isMethod`, and has `this` for its first parameter. */
export class Method extends Declared {
  readonly isVirtual = this.flag('virtual');
  /** The compiler declared it, and not the source. */
  readonly isArtificial = this.flag('artificial');
  readonly isDeleted = this.flag('deleted');
  /** It is `= default` within its class. */
  readonly isDefaulted = this.flag('defaulted');
  readonly isExplicit = this.flag('explicit');

  /** Its index in the virtual table. */
  get slot(): number | undefined {
    return this.number('slot');
  }

  get linkerName(): string | undefined {
    return this.text('linkername');
  }
}

function hasVtable(type: CType, depth = 0): boolean {
  checkDepth(depth * 4);
  const leadsToOne = (field: Field): boolean =>
    field.virtualSlot !== undefined || (field.isBase && hasVtable(field.type, depth + 1));
  return type.fields().some((field) => field.isVtablePointer || leadsToOne(field));
}

export class ClassType extends View {
  /** Its name without template arguments or inline namespaces, such as `std::vector`. */
  get template(): string | undefined {
    return this.text('template');
  }

  /** It was declared with `class`, so that its members are private unless they say otherwise. */
  get isClass(): boolean {
    return this.flag('class');
  }

  /** How its objects are passed, if the compiler says: by `value` or by `reference`. */
  get passing(): string | undefined {
    return this.text('passing');
  }

  get isLambda(): boolean {
    return this.flag('lambda');
  }

  get arguments(): TemplateArgument[] {
    return this.dicts('arguments').map((each) => new TemplateArgument(each));
  }

  /** The direct ones. */
  get bases(): Field[] {
    return typeOf(this.dict)
      .fields()
      .filter((field) => field.isBase);
  }

  /** Whether its objects begin with a pointer to a virtual table. */
  readonly isDynamic = lazy((): boolean => hasVtable(typeOf(this.dict)));

  /** Their values are found by their qualified names. */
  get statics(): Declared[] {
    return this.dicts('statics').map((each) => new Declared(each));
  }

  /** Its own, without those that it inherits. */
  readonly methods = lazy(() => this.dicts('methods').map((each) => new Method(each)));

  /** Whether it has `using Base::name`, so that its functions of the name do not hide its
   * bases'. */
  uses(name: string): boolean {
    return this.items('using').includes(name);
  }

  /** Those of its enumerations, named or not, whose enumerators are its own members too. */
  get plainEnums(): CType[] {
    return this.dicts('enums').map(typeOf);
  }

  /** A type or typedef that it declares itself. */
  nested(name: string): CType | undefined {
    const found = this.object('types', Dict)?.get(name);
    return found instanceof Dict ? typeOf(found) : undefined;
  }
}

const view = viewer((dict) => new ClassType(dict));

export const classOf = (type: CType): ClassType => view(type.complete.dict);

/** Though they may be of different units. */
export const isSameClass = (a: CType, b: CType): boolean =>
  a.complete === b.complete || (!!a.bare.tag && a.bare.tag === b.bare.tag);

/** The same for all paths that lead to one part of an object, as many may to a virtual base. */
export function partOf(path: Field[]): string {
  const start = path.findLastIndex(({ virtualSlot }) => virtualSlot !== undefined);
  const names = path.slice(Math.max(start, 0)).map(({ type }) => type.bare.name);
  return `${start >= 0 ? 'virtual ' : ''}${names.join(' ')}`;
}

/** One for each part of the object that is of the class. */
export function pathsToBase(type: CType, base: CType, depth = 0): Field[][] {
  checkDepth(depth * 4);
  if (isSameClass(type, base)) return [[]];
  const paths = classOf(type).bases.flatMap((field) =>
    pathsToBase(field.type, base, depth + 1).map((rest) => [field, ...rest]),
  );
  return [...new Map(paths.map((path) => [partOf(path), path])).values()];
}

/** Of a class or of a function. */
export const templateArguments = ({ dict }: View): TemplateArgument[] => view(dict).arguments;
