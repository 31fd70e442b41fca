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

const LANGUAGES: SourceLanguage[] = [
  C,
  CXX,
  { name: 'rust', codes: [0x1c], hasNamespaces: true },
  { name: 'assembly', codes: [0x8001] },
];

const OTHER: SourceLanguage = { name: 'other', codes: [] };

export const languageWithCode = (code: number): SourceLanguage =>
  LANGUAGES.find(({ codes }) => codes.includes(code)) ?? OTHER;
