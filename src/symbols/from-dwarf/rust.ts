// Telling Rust's types apart. rustc describes most of them as structures, and says the rest in
// their names. Functions too get the names that Rust writes.

import { type Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { demangle } from '../table/demangle.ts';
import { components, simpleName } from '../table/qualified-names.ts';
import {
  isStandardPath,
  isUninhabited,
  type RustForm,
  rustEntries,
  usualRustName,
} from '../table/rust-types.ts';
import { type CType, typeOf } from '../table/type.ts';
import { lazyType, recordEntries } from '../table/type-entries.ts';
import { qualifiedName } from './names.ts';

const OWNING_OR_BORROWED = /^(?:&(?:mut )?|alloc::boxed::Box<)/;
const RAW = /^\*(?:const|mut) /;

/** A pointer to a value that has no size of its own is a structure of two words. */
function wideForm(name: string, { fields }: CType): RustForm | undefined {
  const prefix = OWNING_OR_BORROWED.exec(name)?.[0];
  const members = fields()
    .map((field) => field.name)
    .join(' ');
  if (!prefix) return undefined;
  if (members === 'pointer vtable') return 'dyn';
  if (members !== 'data_ptr length') return undefined;
  const target = name.slice(prefix.length);
  if (/^(str|std::path::Path|std::ffi::os_str::OsStr)($|[,>])/.test(target)) return 'str';
  return target.startsWith('[') ? 'slice' : undefined;
}

function structureForm(die: Die, type: CType): RustForm {
  const name = die.name ?? '';
  if (name.startsWith('(') && !name.startsWith('(dyn ')) return 'tuple';
  const [first] = die.children([TAG.variant_part, TAG.member]);
  const isEnum = first?.tag === TAG.variant_part && type.fields().length === 1;
  return isEnum ? 'enum' : (wideForm(name, type) ?? 'struct');
}

function formOfEntry(die: Die, type: CType): RustForm | undefined {
  switch (type.kind) {
    case 'integer':
      return die.name === 'char' ? 'char' : 'number';
    case 'enum':
      return 'plain';
    case 'pointer':
      return OWNING_OR_BORROWED.test(die.name ?? '') ? 'reference' : 'raw';
    case 'struct':
      return structureForm(die, type);
    case 'real':
    case 'bool':
    case 'union':
    case 'array':
    case 'function':
      return type.kind;
    default:
      return undefined;
  }
}

function signatureText({ parameters, target }: CType): string {
  return `fn(${parameters.join(', ')})${target.is('void') ? '' : ` -> ${target}`}`;
}

function spellingOf(die: Die, type: CType): string {
  if (type.is('array')) return `[${type.target}; ${type.count ?? '_'}]`;
  if (type.is('function')) return signatureText(type);
  if (type.is('pointer') && !die.name) return `*const ${type.target}`;
  const name = die.name ?? '?';
  const [first, second] = name.startsWith('(') ? type.fields() : [];
  if (first?.name === '__0' && !second) return `(${first.type},)`;
  const isWhole = !type.is('struct', 'union', 'enum') || RAW.test(name);
  return usualRustName(isWhole ? name : (type.name ?? name));
}

/** `()`, `!`, a function's own type and an enum of one variant take no room, and so cannot be read
 * as the scalars that they are described as. */
function emptyEntries(die: Die): Entries {
  const name = die.name ?? '?';
  const [variant] = die.children([TAG.enumerator]);
  const isNever = die.tag === TAG.enumeration_type ? !variant : name === '!';
  const form = isNever ? 'never' : name === '()' ? 'tuple' : 'struct';
  return {
    ...recordEntries('struct', name, 0),
    ...rustEntries(form, () => usualRustName(name)),
    fields: new PsArray([]),
    label: variant?.name ?? name,
  };
}

/** rustc lists variants that can have no value, and gives an enum no tag if only one other can. */
function withoutImpossible(type: CType): PsArray {
  const [field] = type.fields();
  const part = field?.type;
  if (!field || !part?.isDefined || part.discriminant) return type.dict.get('fields') as PsArray;
  const possible = part
    .fields()
    .filter((variant) => !variant.type.fields().some((member) => isUninhabited(member.type)));
  const fields = new PsArray(possible.map((variant): Dict => variant.dict));
  return new PsArray([field.dict.with({ type: typeOf(part.dict.with({ fields })).dict })]);
}

/** `plain` is what the entry would mean in C. */
export function rustTypeEntries(die: Die, plain: Entries): Entries {
  const isRecord = die.tag === TAG.structure_type || die.tag === TAG.union_type;
  if (!isRecord && die.number(AT.byte_size) === 0) return emptyEntries(die);
  const type = lazyType(() => plain);
  const form = formOfEntry(die, type);
  if (!form) return plain;
  const entries = { ...plain, ...rustEntries(form, () => spellingOf(die, type)) };
  if (form === 'enum') return { ...entries, fields: () => withoutImpossible(type) };
  if (isRecord) return { ...entries, label: () => simpleName(die.name ?? '?') };
  if (form !== 'function') return entries;
  // A function whose name is not mangled is one that C is meant to call.
  const irregular = die.holder(AT.linkage_name) && 'Rust has no fixed calling convention';
  return { ...entries, prototyped: true, irregular };
}

/** A function in an `impl` block is described as within `{impl#N}`. Only its mangled name says what
 * that is for, as in `<Point as Display>::fmt`. */
function nameOutsideImpl(die: Die): string | undefined {
  const path = qualifiedName(die);
  const parts = components(path ?? '');
  const inner = parts.slice(parts.findLastIndex((each) => each.startsWith('{impl#')) + 1);
  const mangled = die.holder(AT.linkage_name)?.string(AT.linkage_name);
  if (inner.length === parts.length || !mangled) return path;
  const outer = components(demangle(mangled).replace(/::<.*?>(?=(::\{[^:]*)*$)/, ''));
  return [...outer.slice(0, -inner.length), ...inner].join('::');
}

/** `<Type as Trait>`, `<impl Trait for Type>` or `<impl Type>`. */
const IMPL = /^<(?:impl (?:(.*) for )?(.*)|(.*?)(?: as (.*))?)>$/;

/** `Point::fmt` and `Display::fmt` for `<Point as Display>::fmt`, and each from `crate` too. */
function aliasesOf(name: string): string[] {
  const parts = components(name);
  const at = parts.findLastIndex((each) => each.startsWith('<'));
  const owners = (IMPL.exec(parts[at] ?? '') ?? []).slice(1).filter(Boolean);
  const names = at < 0 ? [name] : owners.map((owner) => [owner, ...parts.slice(at + 1)].join('::'));
  return [
    ...names,
    ...names
      .filter((each) => !isStandardPath(each))
      .map((each) => each.replace(/^\w+::/, 'crate::')),
  ];
}

/** `path` says which module it is written in. */
export const rustFunctionEntries = (die: Die): Entries => ({
  name: () => nameOutsideImpl(die),
  aliases: () => new PsArray(aliasesOf(nameOutsideImpl(die) ?? '')),
  standard: () => isStandardPath(qualifiedName(die) ?? '') || undefined,
  path: () => qualifiedName(die),
});
