// A C type: the view of a type dictionary.

import { FormatError } from '../../base/errors.ts';
import { lazy } from '../../base/lazy.ts';
import { Bits, type Location, Missing } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import { MemoryType } from '../../memory/scalar.ts';
import { virtualBase } from '../../memory/virtual-base.ts';
import { Dict } from '../../ps/objects.ts';
import { View, viewer } from './view.ts';
import { Where } from './where.ts';

/** No real type is built of more layers than this, but a damaged one may be built of itself. */
export const TYPE_DEPTH_LIMIT = 200;

/** The name of the type of whatever no debug information describes. */
export const UNKNOWN_TYPE = '<unknown type>';

export type TypeKind =
  | 'void'
  | 'integer'
  | 'bool'
  | 'enum'
  | 'real'
  | 'complex'
  | 'pointer'
  | 'array'
  | 'struct'
  | 'union'
  | 'function'
  | 'typedef'
  | 'qualified'
  | 'opaque';

export function checkDepth(depth: number): void {
  if (depth > TYPE_DEPTH_LIMIT) throw new FormatError('a type is defined in terms of itself');
}

export class Field extends View {
  readonly name = this.text('name');
  readonly offset = this.number('offset') ?? 0;
  /** Of a bit field: its first bit from `offset`, in the target's order, and its width. */
  readonly bitOffset = this.number('bitoffset') ?? 0;
  readonly bitSize = this.number('bitsize');
  /** Of a bit field: its bits are numbered as on a machine of the other byte order. */
  readonly isReversed = this.flag('reversed');
  readonly alignment = this.number('align');
  /** A base class, which has no name. */
  readonly isBase = this.flag('base');
  /** Of a virtual base: where the virtual table has its offset, which `offset` is not. */
  readonly virtualSlot = this.integer('virtual');
  /** The compiler's pointer to the virtual table. */
  readonly isVtablePointer = this.flag('vtable');
  /** `public`, `protected` or `private`, unless it is what the class's keyword implies. */
  readonly access = this.text('access');

  /** Of a variant: the low and high end of each range of the discriminant that selects it. */
  get selectors(): bigint[] {
    return this.items('selectors').filter((each) => typeof each === 'bigint');
  }

  get type(): CType {
    return typeOf(this.object('type', Dict));
  }

  /** Of a member whose offset only a frame can tell: the recipe for that, and the type that it has
   * once that is known. */
  get variable(): { offset: Where; type: CType } | undefined {
    const offset = this.object('place', Where);
    return offset && { offset, type: typeOf(this.object('declared', Dict)) };
  }

  /** A virtual base is found only with a memory, and then this may throw Pending. */
  within(whole: Location, memory?: Memory): Location {
    const { bitOffset, bitSize, type, isReversed, virtualSlot } = this;
    if (virtualSlot !== undefined)
      return memory ? virtualBase(memory, whole, virtualSlot) : new Missing('in a virtual base');
    const at = whole.shifted(BigInt(this.offset));
    return bitSize === undefined ? at : new Bits(at, bitOffset, bitSize, type.isSigned, isReversed);
  }
}

export class Enumerator extends View {
  readonly name = this.text('name') ?? '';
  readonly value = this.integer('value') ?? 0n;
}

export class CType extends View {
  get kind(): TypeKind {
    return (this.text('kind') ?? 'void') as TypeKind;
  }

  /** With its keyword, as in `struct list`. Derived and anonymous types have none. */
  get name(): string | undefined {
    return this.text('name');
  }

  /** Of a structure, union or enumeration: its name with its keyword, in any language. */
  get tag(): string | undefined {
    return this.text('tag') ?? this.name;
  }

  /** Of a reference, whose kind is `pointer`: `&` or `&&`. */
  get reference(): string | undefined {
    return this.bare.text('reference');
  }

  /** Of a pointer to a member, whose `target` is the member's type: the class. */
  get memberOf(): CType | undefined {
    const owner = this.bare.object('memberof', Dict);
    return owner && typeOf(owner);
  }

  /** Of a function: whether its first parameter is `this`. */
  get isMethod(): boolean {
    return this.bare.flag('method');
  }

  /** Of a type that is not written as C's are. A declaration has it after the name, as in `x:
   * u8`. */
  get spelling(): string | undefined {
    return this.text('spelling');
  }

  /** The language that spells it so. */
  get language(): string | undefined {
    return this.text('language');
  }

  /** Of a function: how many of its first parameters the compiler has added, such as `this`. */
  get artificialCount(): number {
    return this.bare.number('artificial') ?? 0;
  }

  /** An `enum class`, whose values are not converted to numbers. */
  get isScoped(): boolean {
    return this.bare.flag('enumclass');
  }

  get qualifier(): string | undefined {
    return this.text('qualifier');
  }

  /** What a typedef or a qualifier applies to. */
  get alias(): CType | undefined {
    const alias = this.object('alias', Dict);
    return alias && typeOf(alias);
  }

  /** Without typedefs and qualifiers. */
  get bare(): CType {
    let type: CType = this;
    for (let depth = 0; type.alias; depth++) {
      checkDepth(depth);
      type = type.alias;
    }
    return type;
  }

  /** Bare, and with its members even if only another unit knows them. */
  get complete(): CType {
    const { bare } = this;
    return typeOf(bare.object('definition', Dict) ?? bare.dict);
  }

  /** What a pointer points to, an array or a complex number holds, or a function returns. */
  get target(): CType {
    return typeOf(this.bare.object('type', Dict));
  }

  /** Undefined for an incomplete type. */
  get size(): number | undefined {
    let type: CType = this;
    // An atomic type may be larger than the plain one.
    for (let depth = 0; type.alias && type.qualifier !== '_Atomic'; depth++) {
      checkDepth(depth);
      type = type.alias;
    }
    return (type.alias ? type : type.complete).number('size');
  }

  get declaredAlignment(): number | undefined {
    return this.number('align');
  }

  get isSigned(): boolean {
    return this.bare.flag('signed');
  }

  /** The bits of an integer or pointer that hold its value. */
  get width(): number {
    return this.bare.number('bitsize') ?? (this.size ?? 0) * 8;
  }

  /** A _BitInt, which is never promoted. */
  get isBitPrecise(): boolean {
    return this.bare.flag('precise');
  }

  /** Whether the debug information leaves out the width or the sign of it, or of its parts. */
  get isInDoubt(): boolean {
    return (this.is('complex') ? this.target : this).bare.text('doubt') !== undefined;
  }

  get isDecimal(): boolean {
    return !!this.memoryType?.decimal;
  }

  /** Of a type that is stored in the opposite byte order to the machine's: the usual one. */
  get native(): CType | undefined {
    const native = this.bare.object('native', Dict);
    return native && typeOf(native);
  }

  get isUnknown(): boolean {
    return this.bare.name === UNKNOWN_TYPE;
  }

  /** Of an opaque type: why its values cannot be shown. */
  get reason(): string | undefined {
    return this.bare.text('reason');
  }

  get memoryType(): MemoryType | undefined {
    return this.bare.object('mtype', MemoryType);
  }

  get count(): number | undefined {
    return this.bare.number('count');
  }

  /** The recipe for a variable-length array's count. */
  get length(): Where | undefined {
    return this.bare.object('length', Where);
  }

  /** The index of an array's first element. */
  get lowerBound(): number {
    return this.bare.number('lower') ?? 0;
  }

  /** From one element of an array to the next, if they are not side by side. */
  get stride(): number | undefined {
    return this.bare.number('stride');
  }

  /** Of a structure with a variable-length member. */
  get hasVariableLayout(): boolean {
    return this.bare.flag('variable');
  }

  /** The recipe for such a structure's size. */
  get variableSize(): Where | undefined {
    return this.bare.object('extent', Where);
  }

  get isVector(): boolean {
    return this.bare.flag('vector');
  }

  /** Whether arrays of it, and pointers to it, are text. */
  get isCharacter(): boolean {
    return this.flag('text');
  }

  /** Of a structure. The two compilers pass some packed ones differently. */
  get isByClang(): boolean {
    return this.complete.flag('clang');
  }

  /** Of a structure or a function: why it does not follow C's rules for calls, if it does not. */
  get whyIrregular(): string | undefined {
    return this.complete.text('irregular');
  }

  /** Of a function: the name of its calling convention, if it is not the machine's usual one. */
  get convention(): string | undefined {
    return this.bare.text('convention');
  }

  /** Of a procedure's own type: its compiler, with any options that that recorded. */
  get producer(): string | undefined {
    return this.text('producer');
  }

  /** Of a variant part, which is a union of its variants: the field that says which is in use. */
  get discriminant(): Field | undefined {
    const field = this.bare.object('discriminant', Dict);
    return field && new Field(field);
  }

  get isDefined(): boolean {
    return this.complete.dict.get('fields') !== undefined;
  }

  readonly fields = lazy(() => this.complete.dicts('fields').map((each) => new Field(each)));

  get enumerators(): Enumerator[] {
    return this.complete.dicts('enumerators').map((each) => new Enumerator(each));
  }

  get parameters(): CType[] {
    return this.bare.dicts('parameters').map(typeOf);
  }

  get isVariadic(): boolean {
    return this.bare.flag('variadic');
  }

  get isPrototyped(): boolean {
    return this.bare.flag('prototyped');
  }

  /** Whether the bare type is of one of these kinds. */
  is(...kinds: TypeKind[]): boolean {
    return kinds.includes(this.bare.kind);
  }

  override toString(): string {
    return declare(this, '');
  }
}

const view = viewer((dict) => new CType(dict));

const NOTHING = new Dict({ kind: 'void', name: 'void' });

export const typeOf = (dict: Dict | undefined): CType => view(dict ?? NOTHING);

function parameterList(type: CType, depth: number): string {
  const given = type.parameters.slice(type.isMethod ? 1 : 0);
  const names = given.map((parameter) => declare(parameter, '', undefined, depth + 10));
  if (type.isVariadic && type.isPrototyped) names.push('...');
  return names.length === 0 && type.isPrototyped ? 'void' : names.join(', ');
}

const specifier = (type: CType): string => type.name ?? `${type.kind} {...}`;

function vectorAttribute({ size = 0, count = 0, target }: CType): string {
  const isPadded = size !== count * (target.size ?? 0);
  return `__attribute__((${isPadded ? `ext_vector_type(${count})` : `vector_size(${size})`}))`;
}

/** A C declaration of `name`; with no name, the type's own. `base` spells the innermost type,
 * and `resolve` looks through typedefs. */
export function declare(
  outer: CType,
  name: string,
  base = specifier,
  start = 0,
  resolve = false,
): string {
  const { spelling } = outer;
  if (spelling) return name ? `${name.trimStart()}: ${spelling}` : spelling;
  let type = outer;
  let declarator = name;
  let qualifiers: string[] = [];
  let isPrefixed = /^[*&]/.test(name);
  const postfix = (suffix: string): string => {
    const inner = isPrefixed ? `(${declarator})` : declarator;
    isPrefixed = false;
    return inner + suffix;
  };
  for (let depth = start; ; depth++) {
    checkDepth(depth);
    if (type.alias && (resolve || type.kind === 'qualified')) {
      const { qualifier } = type;
      if (qualifier && !qualifiers.includes(qualifier)) qualifiers.push(qualifier);
      type = type.alias;
      continue;
    }
    if (type.spelling) return [...qualifiers, type.spelling, declarator].join(' ');
    const owner = type.alias ? undefined : type.memberOf;
    if (type.kind === 'pointer' || owner) {
      isPrefixed = true;
      const rest = [...qualifiers, declarator.trimStart()].filter(Boolean).join(' ');
      const mark = owner ? `${owner}::*` : (type.reference ?? '*');
      declarator = qualifiers.length > 0 ? `${mark} ${rest}` : mark + declarator;
      qualifiers = [];
    } else if (type.kind === 'array' && type.isVector) {
      declarator = `${vectorAttribute(type)} ${declarator.trimStart()}`.trimEnd();
    } else if (type.kind === 'array' && type.lowerBound !== 0 && type.count !== undefined) {
      declarator = postfix(`[${type.lowerBound}...${type.lowerBound + type.count - 1}]`);
    } else if (type.kind === 'array') {
      declarator = postfix(`[${type.count ?? (type.length ? '*' : '')}]`);
    } else if (type.kind === 'function') {
      const isConst = type.isMethod && type.parameters[0]?.target.qualifier === 'const';
      declarator = postfix(`(${parameterList(type, depth)})${isConst ? ' const' : ''}`);
    } else {
      return [...qualifiers, base(type), declarator.trimStart()].filter(Boolean).join(' ');
    }
    type = type.target;
  }
}
