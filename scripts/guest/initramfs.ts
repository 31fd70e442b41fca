// The archive of files that a kernel starts with, in cpio's "newc" format.

import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';

const MODE = { folder: 0o40755, program: 0o100755 };

const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);

function entry(name: string, mode: number, contents: Buffer): Buffer {
  // The inode, mode, owner, group, links, time, size, four device numbers, name's size and
  // checksum.
  const fields = [0, mode, 0, 0, 1, 0, contents.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = fields.map((field) => field.toString(16).padStart(8, '0')).join('');
  return Buffer.concat([padded(Buffer.from(`070701${header}${name}\0`)), padded(contents)]);
}

const foldersAbove = (path: string): string[] =>
  dirname(path) === '/' ? [] : [...foldersAbove(dirname(path)), dirname(path)];

/** `files` gives, for each path in the guest, the file here that it is a copy of. */
export function initramfs(files: Map<string, string>): Buffer {
  const folders = new Set([...files.keys()].flatMap(foldersAbove));
  return Buffer.concat([
    ...[...folders].map((folder) => entry(folder, MODE.folder, Buffer.alloc(0))),
    ...[...files].map(([path, source]) => entry(path, MODE.program, readFileSync(source))),
    entry('TRAILER!!!', 0, Buffer.alloc(0)),
  ]);
}
