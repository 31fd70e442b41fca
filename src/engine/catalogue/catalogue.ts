// A catalogue: every name in a module, for completing one and for correcting a misspelt one.

import type { Unit } from '../../symbols/table/unit.ts';

export const KINDS = ['symbols', 'tags', 'files'] as const;

export type Kind = (typeof KINDS)[number];

export type Catalogue = Record<Kind, string[]>;

/** Which file the worker is to read, and how to find its debug information. */
export interface WorkerRequest {
  path: string;
  readFrom: string;
  root: string | undefined;
  modified: number;
  debugFolders: string[];
}

/** The worker sends the percentage done as that grows, and at last the catalogue. */
export type WorkerMessage = number | Catalogue;

export const namesIn = (unit: Unit, kind: Kind): string[] =>
  kind === 'files' ? unit.files() : unit.names(kind);

export const isCatalogue = (value: unknown): value is Catalogue =>
  KINDS.every((kind) => {
    const names: unknown = Object(value)[kind];
    return Array.isArray(names) && names.every((name) => typeof name === 'string');
  });
