// Taking apart and comparing names such as `geo::Box<int>::area`.

import { usualSpelling } from './c-types.ts';

/** The name of an operator function, whose brackets and colons are not those of a name. */
const OPERATOR =
  /(?<!\w)operator(?:\s*(?:<=>|<<=?|>>=?|->\*?|[<>]=?|\(\)|\[\]|,)|\s+(?!new\b|delete\b)[^(]+)/y;

/** The places in a name that are outside all brackets, with those of the outermost opening ones. */
export function* outerPlaces(name: string): Generator<number> {
  let depth = 0;
  for (let at = 0; at < name.length; at++) {
    const character = name.charAt(at);
    OPERATOR.lastIndex = at;
    if (character === 'o' && depth === 0 && OPERATOR.test(name)) {
      const end = OPERATOR.lastIndex;
      yield at;
      at = end - 1;
    } else if ('>)}]'.includes(character) && !name.startsWith('->', at - 1)) depth--;
    else {
      if (depth === 0) yield at;
      if ('<({['.includes(character)) depth++;
    }
  }
}

/** The parts between a name's `::`s. */
export function components(name: string): string[] {
  if (!name.includes('::')) return [name];
  const cuts = [...outerPlaces(name)].filter((at) => name.startsWith('::', at));
  return [-2, ...cuts].map((cut, i) => name.slice(cut + 2, cuts[i]));
}

/** Of one component. */
export function withoutArguments(component: string): string {
  if (!component.endsWith('>')) return component;
  for (const at of outerPlaces(component))
    if (at > 0 && component[at] === '<') return component.slice(0, at).trimEnd();
  return component;
}

/** `area` for `geo::Box<int>::area<2>`. */
export const simpleName = (name: string): string => withoutArguments(components(name).at(-1) ?? '');

/** `geo::Box::area` for the same. */
export const templateName = (name: string): string =>
  name.includes('<') ? components(name).map(withoutArguments).join('::') : name;

/** `geo::Box::area`, `Box::area` and `area` for the same. */
export function tails(name: string): string[] {
  const parts = components(name).map(withoutArguments);
  return parts.map((_, i) => parts.slice(i).join('::'));
}

const INTEGER_WORDS = /\b(?:(?:int|long|short|(?:un)?signed|__int128)\b ?)+(?:char\b|double\b)?/g;

/** One spelling for the several that compilers, demanglers and people give a name: gcc's
 * `Box<long int, 3>` is clang's `Box<long, 3UL>`. It is for comparing, not for showing. */
export function canonical(name: string): string {
  if (!/[<(\s]/.test(name)) return name;
  const tight = name
    .replace(/\b(struct|class|union|enum) /g, '')
    .replace(/\b(\d+)[ul]+\b/gi, '$1')
    .replace(INTEGER_WORDS, (words) => `${usualSpelling(words.trim())} `)
    .replace(/\s*([^\w\s])\s*/g, '$1');
  return withConstAfter(tight.trim());
}

/** `const char*` as `char const*`. */
function withConstAfter(name: string): string {
  const found = /(?<=^|[<,(])const\b ?/.exec(name);
  if (!found) return name;
  const rest = name.slice(found.index + found[0].length);
  let end = 0;
  for (let depth = 0; end < rest.length; end++) {
    const character = rest.charAt(end);
    if (depth === 0 && '*&,[>)'.includes(character)) break;
    if ('<('.includes(character)) depth++;
    else if ('>)'.includes(character)) depth--;
  }
  const type = rest.slice(0, end);
  const moved = `${withConstAfter(type)}${type.endsWith('>') ? '' : ' '}const`;
  return name.slice(0, found.index) + moved + withConstAfter(rest.slice(end));
}

/** Of two canonical names: whether they are the same, but for template arguments that `wanted`
 * leaves out from the end of a list, as default ones are. */
export function isSpelling(actual: string, wanted: string): boolean {
  let at = 0;
  for (const character of wanted.split('')) {
    if (character === '>' && actual[at] === ',') {
      for (let depth = 0; at < actual.length && (depth > 0 || actual[at] !== '>'); at++)
        depth += Number(actual[at] === '<') - Number(actual[at] === '>');
    }
    if (actual[at++] !== character) return false;
  }
  return at === actual.length;
}

/** Of one component each. Without template arguments, `wanted` stands for every instance. */
export function isSameComponent(actual: string, wanted: string): boolean {
  if (actual === wanted) return true;
  const given = canonical(wanted);
  return canonical(withoutArguments(actual)) === given || isSpelling(canonical(actual), given);
}

/** Whether `wanted` is a name or a tail of it. Where it leaves out template arguments, it stands
 * for every instance. */
export function endsWithName(name: string, wanted: string): boolean {
  if (name === wanted) return true;
  const parts = components(wanted);
  const isWhole = parts[0] === '';
  const asked = isWhole ? parts.slice(1) : parts;
  const all = components(name);
  if (isWhole ? all.length !== asked.length : all.length < asked.length) return false;
  return all.slice(-asked.length).every((each, i) => isSameComponent(each, asked[i] ?? ''));
}

/** A name that is longer than this loses its template arguments in the panes. */
const SHORT_LENGTH = 32;

/** For a narrow place: `std::vector<…>::push_back`, without the library's inline namespaces. */
export function abbreviated(name: string): string {
  if (!/::|</.test(name)) return name;
  const plain = name
    .replace(/::__(cxx11|1)(?=::)/g, '')
    .replace(/\(anonymous namespace\)::/g, '')
    .replace(
      /std::basic_string<char, std::char_traits<char>, std::allocator<char> ?>/g,
      'std::string',
    );
  if (plain.length <= SHORT_LENGTH) return plain;
  const places = [...outerPlaces(plain), plain.length];
  const hasArguments = (at: number): boolean => at > 0 && plain[at] === '<';
  const piece = (at: number, i: number): string =>
    hasArguments(at) ? '<…>' : plain.slice(at, places[i + 1]);
  return plain.slice(0, places[0]) + places.map(piece).join('');
}
