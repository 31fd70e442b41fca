// Files, lines, columns and addresses, as the editor writes them and as the engine does.

import { realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { FoundPlace, Session } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';
import type { Fields } from '../link/fields.ts';

export interface Position {
  source: DebugProtocol.Source;
  line: number;
  column: number;
}

export interface Address {
  process: number;
  address: bigint;
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path; // a breakpoint may be set in a file that is not here
  }
}

function pathOfUri(uri: string): string {
  try {
    return fileURLToPath(uri);
  } catch {
    throw new LdbError(`${uri} is not a file on this machine`);
  }
}

export class Places {
  /** By real path. An editor opens a second buffer for a file that is named another way. */
  private readonly spellings = new Map<string, string>();
  private readonly realPaths = new Map<string, string>();

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
  ) {}

  get firstLine(): number {
    return this.editor.traits.raw('linesStartAt1') === false ? 0 : 1;
  }

  get firstColumn(): number {
    return this.editor.traits.raw('columnsStartAt1') === false ? 0 : 1;
  }

  /** The file that a request's `source` names. */
  pathIn(request: Fields): string {
    const given = request.object('source').neededText('path');
    const path = given.startsWith('file://') ? pathOfUri(given) : resolve(given);
    this.spellings.set(this.identity(path), path);
    return path;
  }

  /** The same for every name of a file. */
  identity(path: string): string {
    return cached(this.realPaths, path, () => realPath(path));
  }

  lineIn(fields: Fields, name: string): number {
    return fields.neededInteger(name, this.firstLine) - this.firstLine + 1;
  }

  private lineText(path: string, line: number): { text: string; encoding: BufferEncoding } {
    const source = attempt(() => this.session.views.sourceText(path));
    return { text: source?.lines[line - 1] ?? '', encoding: source?.encoding ?? 'utf8' };
  }

  /** Compilers count columns in bytes, and the protocol in UTF-16 code units. */
  byteColumn(path: string, line: number, editorColumn: number): number {
    const { text, encoding } = this.lineText(path, line);
    const units = editorColumn - this.firstColumn;
    return Buffer.byteLength(text.slice(0, units).padEnd(units), encoding) + 1;
  }

  private editorColumn(path: string, line: number, column: number): number {
    if (column <= 1) return this.firstColumn;
    const { text, encoding } = this.lineText(path, line);
    const bytes = Buffer.from(text, encoding);
    const beyond = Math.max(0, column - 1 - bytes.length);
    return bytes.toString(encoding, 0, column - 1).length + beyond + this.firstColumn;
  }

  /** Undefined unless there is a file for the editor to open. */
  position(place: Omit<FoundPlace, 'file'> | undefined): Position | undefined {
    if (!place?.path || place.line < 1) return undefined;
    const path = this.spellings.get(this.identity(place.path)) ?? place.path;
    const usesUris = this.editor.traits.raw('pathFormat') === 'uri';
    return {
      source: { name: basename(path), path: usesUris ? pathToFileURL(path).href : path },
      line: place.line - 1 + this.firstLine,
      column: this.editorColumn(place.path, place.line, place.column),
    };
  }

  /** A memory reference is an address, followed by `@` and its process if there are several. */
  reference({ process, address }: Address): string {
    return this.session.status.isSeveral ? `${hex(address)}@${process}` : hex(address);
  }

  /** What a reference and the `offset` beside it stand for. */
  addressIn(fields: Fields, name: string): Address {
    const reference = fields.neededText(name);
    const [, digits, process] = /^(0x[\da-f]{1,16}|\d{1,20})(?:@(\d+))?$/i.exec(reference) ?? [];
    if (!digits) throw new LdbError(`${name} is not an address: ${reference}`);
    const address = BigInt(digits) + BigInt(fields.integer('offset', Number.MIN_SAFE_INTEGER) ?? 0);
    if (address !== BigInt.asUintN(64, address))
      throw new LdbError(`the offset from ${reference} leads outside memory`);
    return { process: process ? Number(process) : this.session.status.number, address };
  }
}
