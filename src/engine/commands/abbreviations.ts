// What an abbreviated name means. One that worked in the release keeps its meaning, whatever
// names have been added since, because the released names are tried first.

/** Each list holds the names of one command or topic. */
type Names = string[][];

const names = (text: string): Names => text.split(',').map((each) => each.trim().split(' '));

/** Never add to these two: a name that is not here is matched after those that are. */
export const RELEASED_COMMANDS = names(`
  target file, connect, remote, monitor, resume, run, start, starti, attach, core core-file,
  detach, kill k, disc disconnect, cd, pwd, q quit exit, c continue cont fg, n next, s step,
  S si stepi, ni nexti, finish fin, until, advance, signal, handle, b break br, tbreak tb, trace,
  watch, take, condition, ignore, u undo, r redo, d, disable, enable, delete, t bt backtrace where,
  T, f frame, F, - up, + down, event, record, threads, thread, p print inspect output, call eval,
  unwind, display, undisplay, whatis, ptype, allabout, i, list l, directory dir, x, registers regs,
  assembly, disassemble disas, info, set, unset, show, source, echo, downloads, help h ?`);

export const RELEASED_TOPICS = names(`
  locals, args, functions, variables, types, breakpoints b watchpoints, registers r, all-registers,
  threads, frame f, signals handle, sharedlibrary libraries, display, macro, symbol,
  process program`);

/** The name that a word is, or else abbreviates with no doubt about what is meant. */
function fullName(word: string, table: Names): string | undefined {
  if (table.some((each) => each.includes(word))) return word;
  const begun = table.flatMap((each) => each.find((name) => name.startsWith(word)) ?? []);
  return begun.length === 1 ? begun[0] : undefined;
}

/** Finds an item by any of its names, or by an abbreviation. */
export function findNamed<T extends { names: string[] }>(
  word: string,
  items: T[],
  released: Names = [],
): T | undefined {
  const current = items.map((item) => item.names);
  const name = fullName(word, released) ?? fullName(word, current);
  return name === undefined ? undefined : items.find((item) => item.names.includes(name));
}

/** The names that a word begins. */
export const namesBegun = (word: string, items: { names: string[] }[]): string[] =>
  items.flatMap((item) => item.names.filter((name) => name.startsWith(word)));
