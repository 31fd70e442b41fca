// A catalogue: every name in a module, for completing one and for correcting a misspelt one.

import type { Unit } from '../../symbols/table/unit.ts';

export const KINDS = ['symbols', 'tags', 'files'] as const;

export type Kind = (typeof KINDS)[number];

export type Catalogue = Record<Kind, string[]>;

/** What the worker is told. */
export interface Order {
  path: string;
  readFrom: string;
  root: string | undefined;
  modified: number;
  debugFolders: string[];
}

/** What it answers: the percentage that it has done, again and again, and then the catalogue. */
export type Answer = number | Catalogue;

export const namesIn = (unit: Unit, kind: Kind): string[] =>
  kind === 'files' ? unit.files() : unit.names(kind);

export const isCatalogue = (value: unknown): value is Catalogue =>
  KINDS.every((kind) => {
    const names: unknown = Object(value)[kind];
    return Array.isArray(names) && names.every((name) => typeof name === 'string');
  });
