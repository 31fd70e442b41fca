// The languages that a unit may be in, as far as reading its names and types depends on that. How
// expressions are written in each is in src/languages.

export interface SourceLanguage {
  /** What a unit's `language` entry holds. */
  name: string;
  /** Its values of DW_AT_language. */
  codes: number[];
  /** Whether its names are qualified by the namespaces and types around them, as `a::b` is. Its
   * types are then named without a keyword. */
  hasNamespaces?: boolean;
  /** The folder of src/ps/lib that has printers for its types. */
  printers?: string;
}

export const C: SourceLanguage = { name: 'c', codes: [0x01, 0x02, 0x0c, 0x1d, 0x2c, 0x3e] };

export const CXX: SourceLanguage = {
  name: 'c++',
  codes: [0x04, 0x11, 0x19, 0x1a, 0x21, 0x2a, 0x2b, 0x3a],
  hasNamespaces: true,
  printers: 'cxx',
};

export const RUST: SourceLanguage = {
  name: 'rust',
  codes: [0x1c],
  hasNamespaces: true,
  printers: 'rust',
};

const LANGUAGES: SourceLanguage[] = [C, CXX, RUST, { name: 'assembly', codes: [0x8001] }];

const OTHER: SourceLanguage = { name: 'other', codes: [] };

export const languageWithCode = (code: number): SourceLanguage =>
  LANGUAGES.find(({ codes }) => codes.includes(code)) ?? OTHER;

/** The languages that compilers for Linux describe, and ldb does not (DWARF 5, table 7.17). */
const FOREIGN: Record<string, number[]> = {
  Ada: [0x03, 0x0d, 0x2e, 0x2f],
  Cobol: [0x05, 0x06],
  D: [0x13],
  Fortran: [0x07, 0x08, 0x0e, 0x22, 0x23, 0x2d],
  Go: [0x16],
  Haskell: [0x18],
  'Modula-2': [0x0a],
  'Objective-C': [0x10],
  OCaml: [0x1b],
  Pascal: [0x09],
  Swift: [0x1e],
  Zig: [0x27],
};

/** What to call a language that is read as C for want of a description; otherwise undefined. */
export function foreignName(code: number | undefined): string | undefined {
  if (code === undefined || languageWithCode(code) !== OTHER) return undefined;
  const known = Object.keys(FOREIGN).find((name) => FOREIGN[name]?.includes(code));
  return known ?? `DWARF's language ${code}`;
}
