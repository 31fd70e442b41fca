// DWARF's subprograms, blocks, inlined copies and call sites as dictionaries.

import { lazy } from '../../base/lazy.ts';
import { Dict, type Entries, PsArray } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { emptyRangesOf, rangesOf } from '../dwarf/lists.ts';
import { parentOf } from '../dwarf/parents.ts';
import { covers } from '../elf/ranges.ts';
import { big, rangesValue } from '../table/view.ts';
import { Where } from '../table/where.ts';
import { argumentsOf } from './classes.ts';
import { dialectOf } from './dialects.ts';
import { IMPORTS, importFrom, unitImports } from './imports.ts';
import { declaringEntry, qualifiedName, shortName } from './names.ts';
import { familyOf, sourceLanguage } from './producer.ts';
import type { Reader } from './reader.ts';
import { declaredBy, symbolEntries } from './symbols.ts';
import { TAG_KEYWORDS, typeFrom, typesFor } from './types.ts';

/** The first range is the hot part of a split function, even if the cold part lies lower. An
 * inlined copy may be entered where it has no instruction, and may have none at all. */
export function entryAddress(die: Die): number | undefined {
  const ranges = rangesOf(die);
  const marked = die.tag === TAG.inlined_subroutine ? die.address(AT.entry_pc) : undefined;
  const isAtEdge = (address: number): boolean =>
    ranges.some(([, high]) => high === address) || emptyRangesOf(die).includes(address);
  if (marked !== undefined && (covers(ranges, marked) || isAtEdge(marked))) return marked;
  const first = ranges[0]?.[0];
  if (first === undefined) return undefined;
  const given = die.address(AT.entry_pc) ?? first + (die.number(AT.entry_pc) ?? 0);
  return covers(ranges, given) ? given : first;
}

/** gcc leaves out a view that it knows to be 0. */
function entryView(die: Die): number | undefined {
  const isMarked = die.has(AT.entry_pc) && die.address(AT.entry_pc) === entryAddress(die);
  return isMarked ? (die.number(AT.GNU_entry_view) ?? 0) : undefined;
}

/** clang records no options, but describes a function's calls only if it has optimised it. */
function isOptimizedByClang(die: Die): boolean {
  const hasAllCalls = die.flag(AT.call_all_calls) || die.flag(AT.GNU_all_call_sites);
  return hasAllCalls && /clang|LLVM/.test(die.unit.root().string(AT.producer) ?? '');
}

export const hasCode = (die: Die): boolean => die.has(AT.low_pc) || die.has(AT.ranges);

/** g++ groups the parameters that a variadic template's `args...` stands for. */
const isPack = ({ tag }: Die): boolean => tag === TAG.GNU_formal_parameter_pack;

/** A scope's own entries, or those with some tags. gcc may wrap the body of a copy of a function in
 * a block that the function itself lacks; that block's entries are the copy's. */
function ownEntries(die: Die, tags?: number[]): Die[] {
  const origin = die.reference(AT.abstract_origin);
  const isWrapper = (block: Die): boolean => {
    if (!origin || block.tag !== TAG.lexical_block || block.has(AT.abstract_origin)) return false;
    const [first] = block.children([TAG.variable]);
    const abstract = first?.reference(AT.abstract_origin);
    return (
      !!abstract && [...origin.children([TAG.variable])].some((v) => v.offset === abstract.offset)
    );
  };
  return [...die.children(tags)].flatMap((each) =>
    isWrapper(each) || isPack(each) ? [...each.children(tags)] : each,
  );
}

/** The entries of a scope in order of declaration. A concrete copy leaves out what was optimised
 * away, which must still hide outer names, and may list its parameters in any order. */
function members(die: Die): Die[] {
  const own = ownEntries(die);
  const origin = die.reference(AT.abstract_origin);
  if (!origin) return own;
  // With LTO, a copy may refer to another unit's description of the same function.
  const key = (each: Die): string | number | undefined =>
    each.name ? `${each.tag} ${each.name}` : (each.reference(AT.abstract_origin) ?? each).offset;
  const isScope = ({ tag }: Die): boolean =>
    tag === TAG.lexical_block || tag === TAG.inlined_subroutine;
  const copies = new Map(own.filter((each) => !isScope(each)).map((each) => [key(each), each]));
  const ordered = ownEntries(origin).flatMap((abstract) =>
    isScope(abstract) ? [] : (copies.get(key(abstract)) ?? abstract),
  );
  return [...new Set([...ordered, ...own])];
}

/** A block with no code of its own is only a grouping, or else its code was optimised away. */
const isGrouping = (die: Die): boolean => die.tag === TAG.lexical_block && !hasCode(die);

function innerScopes(die: Die): Die[] {
  const tags = [TAG.lexical_block, TAG.inlined_subroutine];
  const found = ownEntries(die, tags);
  for (const member of found) if (isGrouping(member)) found.push(...member.children(tags));
  return found.filter((member) => !isGrouping(member));
}

/** A scope's members, and those of its groupings that have something to show and hide nothing. */
function declarations(die: Die): Die[] {
  const found = members(die);
  if (!found.some(isGrouping)) return found;
  const key = ({ tag, name }: Die): string => `${TAG_KEYWORDS[tag] ?? ''} ${name}`;
  const taken = new Set(found.map(key));
  const isGone = (each: Die): boolean =>
    each.tag === TAG.variable && !each.holder(AT.location) && !each.holder(AT.const_value);
  for (const member of found) {
    for (const inner of isGrouping(member) ? member.children() : []) {
      if (!inner.name || !(isGone(inner) || taken.has(key(inner)))) found.push(inner);
    }
  }
  return found;
}

/** g++ marks a lambda's captures as artificial too, and they have the source's names. */
function isCompilersOwn(die: Die): boolean {
  if (die.tag !== TAG.variable || !die.holder(AT.artificial)) return false;
  return familyOf(die) !== 'c++' || /^__|^_vla/.test(die.name ?? '');
}

function scopeEntries(reader: Reader, die: Die, outer: () => Dict | null): Entries {
  const contents = lazy(() => {
    const symbols: Dict[] = [];
    const tags = new Dict();
    for (const member of declarations(die)) {
      if (!isCompilersOwn(member)) {
        for (const { table, name, build } of declaredBy(reader, member)) {
          const symbol = table === 'symbols' ? build() : tags.put(name, build);
          if (symbol instanceof Dict) symbols.push(symbol);
        }
      }
    }
    for (const [i, symbol] of symbols.entries()) symbol.put('uplink', symbols[i - 1] ?? outer);
    return { symbols, tags };
  });
  const last = (): Dict | null => contents().symbols.at(-1) ?? outer();
  const child = (member: Die): Dict =>
    Dict.lazy((dict) => {
      if (member.tag === TAG.lexical_block) dict.define(scopeEntries(reader, member, last));
      else
        dict.define({
          ...functionEntries(reader, member),
          ...reader.place(member, 'call'),
          inlined: true,
          entryview: () => big(entryView(member)),
        });
    });
  return {
    ranges: () => rangesValue(rangesOf(die)),
    empty: () => {
      const addresses = emptyRangesOf(die);
      return addresses.length > 0 ? new PsArray(addresses.map(BigInt)) : undefined;
    },
    symbols: () => new PsArray(contents().symbols),
    formals: () => contents().symbols.findLast((symbol) => symbol.get('parameter')),
    tags: () => (contents().tags.names().length > 0 ? contents().tags : undefined),
    imports: () => {
      const imports = declarations(die).filter(({ tag }) => IMPORTS.includes(tag));
      return imports.length > 0 ? new PsArray(imports.map((each) => importFrom(each))) : undefined;
    },
    scopes: () => new PsArray(innerScopes(die).map(child)),
  };
}

/** Those of a function and its blocks, but not of what is inlined in it. */
function labels(reader: Reader, die: Die): PsArray | undefined {
  const found = members(die).filter(({ tag }) => tag === TAG.label || tag === TAG.lexical_block);
  for (const block of found) {
    if (block.tag === TAG.lexical_block)
      found.push(...block.children([TAG.label, TAG.lexical_block]));
  }
  const entryOf = (label: Die): Dict =>
    new Dict({
      name: label.name,
      entry: big(label.address(AT.low_pc)),
      ...reader.place(label, 'source'),
    });
  const entries = found.filter(({ tag }) => tag === TAG.label).map(entryOf);
  return entries.length > 0 ? new PsArray(entries) : undefined;
}

/** The class of a member function. */
function ownerOf(reader: Reader, die: Die): Dict | undefined {
  const parent = sourceLanguage(die).hasNamespaces ? parentOf(declaringEntry(die)) : undefined;
  return parent && TAG_KEYWORDS[parent.tag] ? typeFrom(reader, parent).dict : undefined;
}

/** After LTO a function's code is in one unit, and the `using`s that its source saw in another. */
function sourceUnit(reader: Reader, die: Die): Dict | undefined {
  const root = die.reference(AT.abstract_origin)?.unit.root();
  if (root?.tag !== TAG.compile_unit || root.unit === die.unit) return undefined;
  if (!sourceLanguage(root).hasNamespaces) return undefined;
  return reader.once(root, 'imports', () => new Dict({ imports: () => unitImports(root) }));
}

const functionEntries = (reader: Reader, die: Die): Entries => ({
  ...symbolEntries(reader, die, 'procedure'),
  ...scopeEntries(reader, die, () => null),
  name: () => qualifiedName(die),
  shortname: () => (sourceLanguage(die).hasNamespaces ? shortName(die) : undefined),
  type: () => typeFrom(reader, die).dict,
  entry: () => big(entryAddress(die)),
  arguments: () => argumentsOf(die.reference(AT.abstract_origin) ?? die, typesFor(reader)),
  owner: () => ownerOf(reader, die),
  sourceunit: () => sourceUnit(reader, die),
  labels: () => labels(reader, die),
  linkername: () => (linkerName(die) === die.name ? undefined : linkerName(die)),
  ...dialectOf(die).function(die),
});

/** The first of two attributes that an entry has: DWARF 5's, or GNU's forerunner of it. */
const either = (die: Die, standard: number, gnu: number): number =>
  die.has(standard) ? standard : gnu;

function argumentFrom(reader: Reader, die: Die): Dict {
  const [place] = reader.where(die, AT.location)?.constant ?? [];
  return new Dict({
    register: place?.name === 'reg' ? place.operands[0] : undefined,
    parameter: big(die.reference(either(die, AT.call_parameter, AT.abstract_origin))?.offset),
    value: reader.where(die, either(die, AT.call_value, AT.GNU_call_site_value)),
  });
}

/** The name by which the linker knows a function, which an `asm` label can change. */
export function linkerName(die: Die): string | undefined {
  const names = [AT.linkage_name, AT.MIPS_linkage_name, AT.name];
  return names.map((name) => die.holder(name)?.string(name)).find(Boolean);
}

function callSiteFrom(reader: Reader, die: Die): Dict {
  const origin = lazy(() => die.reference(either(die, AT.call_origin, AT.abstract_origin)));
  const ofOrigin = <T>(read: (callee: Die) => T): T | undefined => {
    const callee = origin();
    return callee && read(callee);
  };
  return new Dict({
    after: big(die.address(either(die, AT.call_return_pc, AT.low_pc))),
    jump: big(die.address(AT.call_pc)),
    tail: die.flag(either(die, AT.call_tail_call, AT.GNU_tail_call)) || undefined,
    callee: () => ofOrigin(linkerName),
    entry: () => big(ofOrigin(entryAddress)),
    target: () => reader.where(die, either(die, AT.call_target, AT.GNU_call_site_target)),
    arguments: () => new PsArray([...die.children()].map((each) => argumentFrom(reader, each))),
  });
}

function callSites(reader: Reader, die: Die): PsArray | undefined {
  const sites = die.unit
    .diesTagged([TAG.call_site, TAG.GNU_call_site], die.end, die.treeEnd)
    .map((site) => callSiteFrom(reader, site));
  return sites.length > 0 ? new PsArray(sites) : undefined;
}

export function procedureFrom(reader: Reader, die: Die): Dict {
  const where = (): Where | undefined => {
    const entry = entryAddress(die);
    return entry === undefined
      ? undefined
      : Where.simple(reader.module, ['addr', reader.module.exact(entry)]);
  };
  return reader.once(die, 'procedure', () =>
    Dict.lazy((dict) => {
      dict.define(functionEntries(reader, die)).define({
        where,
        main: die.flag(AT.main_subprogram) || undefined,
        framebase: () => reader.where(die, AT.frame_base),
        clangoptimized: () => isOptimizedByClang(die) || undefined,
        calls: () => callSites(reader, die),
      });
    }),
  );
}
