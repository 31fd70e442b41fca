// What a type of Rust has besides a C type's entries: its form, its spelling and its printer.

import { type Entries, executableName, procedure } from '../../ps/objects.ts';
import type { CType, Field } from './type.ts';

/** What kind of type it is in Rust's terms. Each has a printer, rust.Put.FORM. */
export type RustForm =
  | 'number'
  | 'real'
  | 'bool'
  | 'char'
  /** An enum whose variants have no fields. */
  | 'plain'
  | 'enum'
  | 'tuple'
  | 'struct'
  | 'union'
  | 'array'
  /** A reference or a Box. These three are those to text, to a slice, and to a trait object. */
  | 'reference'
  | 'str'
  | 'slice'
  | 'dyn'
  | 'raw'
  /** The bytes of a literal, or of a slice of text. */
  | 'text'
  | 'function'
  | 'never';

export const rustEntries = (form: RustForm, spelling: () => string): Entries => ({
  language: 'rust',
  printers: 'rust',
  form,
  spelling,
  text: undefined,
  printer: procedure('rust', ...['LoadPrinters', 'pop', `rust.Put.${form}`].map(executableName)),
});

/** Undefined for a type of another language. */
export const formOf = (type: CType): RustForm | undefined =>
  type.bare.dict.get('form') as RustForm | undefined;

const WELL_KNOWN = (
  'Option Result String Vec VecDeque Box Rc Arc Cell RefCell Cow Mutex RwLock Range PathBuf Path ' +
  'HashMap HashSet BTreeMap BTreeSet'
).replaceAll(' ', '|');
const PATH_TO_WELL_KNOWN = new RegExp(
  `(?<![\\w:])(?:core|alloc|std)::(?:[a-z_]+::)+(?=(?:${WELL_KNOWN})\\b)`,
  'g',
);
const DEFAULT_ARGUMENTS = /, (alloc::alloc::Global|std::[a-z_:]+::RandomState)(?=[,>])/g;

/** As source code has it: `Vec<u8>` for `alloc::vec::Vec<u8, alloc::alloc::Global>`. */
export const usualRustName = (name: string): string =>
  name.replace(DEFAULT_ARGUMENTS, '').replace(PATH_TO_WELL_KNOWN, '');

/** Whether it is in the standard library, or in a crate that that is built from. */
export const isStandardPath = (path: string): boolean =>
  /^(core|alloc|std|hashbrown|gimli|addr2line|object|miniz_oxide|rustc_demangle)::/.test(path);

/** rustc names the fields of tuples `__0`, `__1` and so on, and a closure's borrowed `x`
 * `_ref__x`. */
export const fieldName = ({ name = '' }: Field): string => name.replace(/^__(?=\d+$)|^_ref__/, '');

export interface Variant {
  name: string;
  /** A structure that overlays the whole enum. */
  type: CType;
  /** The tag's value; undefined for the variant in whose fields the others have their niche. */
  tag: bigint | undefined;
}

/** Of an enum whose variants may have fields. */
export const tagOf = (type: CType): Field | undefined => type.fields()[0]?.type.discriminant;

/** Of the same. */
export const variantsOf = (type: CType): Variant[] =>
  (type.fields()[0]?.type.fields() ?? []).flatMap(({ selectors, type: variant }) =>
    variant.fields().map(({ name = '', type }) => ({ name, type, tag: selectors[0] })),
  );

/** Whether it has no values. */
export function isUninhabited(type: CType, depth = 0): boolean {
  const form = depth > 20 ? undefined : formOf(type);
  const lacksValues = (part: { type: CType }): boolean => isUninhabited(part.type, depth + 1);
  if (form === 'enum') return variantsOf(type).every(lacksValues);
  if (form === 'struct' || form === 'tuple') return type.fields().some(lacksValues);
  return form === 'never';
}
