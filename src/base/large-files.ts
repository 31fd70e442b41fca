// Reading and writing files that the user names, and that may be too large to hold in memory.
// A write that fails or is interrupted leaves the file as it was.

import { randomBytes } from 'node:crypto';
import { accessSync, constants, existsSync, realpathSync, statSync } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { LdbError, systemCause } from './errors.ts';

type Work = (file: FileHandle, size: number) => Promise<void>;

/** Puts the system's errors in words. A device or a pipe is refused: it could block for ever, and
 * must not be replaced. */
async function withOrdinaryFile(
  verb: string,
  path: string,
  work: () => Promise<void>,
): Promise<void> {
  try {
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false)
      throw new LdbError(`cannot ${verb} ${path}: it is not an ordinary file`);
    await work();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new LdbError(`cannot ${verb} ${path}: ${systemCause(error)}`);
  }
}

async function closing(file: FileHandle, work: Work): Promise<void> {
  try {
    await work(file, (await file.stat()).size);
  } finally {
    await file.close();
  }
}

export const readingFile = (path: string, read: Work): Promise<void> =>
  withOrdinaryFile('read', path, async () => closing(await open(path), read));

/** The file takes its name only when it is whole. Only its owner may read it, since a program's
 * memory may hold secrets. */
export const replaceFile = (path: string, write: Work): Promise<void> =>
  withOrdinaryFile('write', path, async () => {
    const exists = existsSync(path);
    if (exists) accessSync(path, constants.W_OK);
    const target = exists ? realpathSync(path) : path;
    const unfinished = join(dirname(target), `.ldb-${randomBytes(6).toString('hex')}`);
    const file = await open(unfinished, 'wx', 0o600);
    try {
      await closing(file, write);
      await rename(unfinished, target);
    } finally {
      await rm(unfinished, { force: true });
    }
  });

export function appendToFile(path: string, write: Work): Promise<void> {
  if (!existsSync(path)) return replaceFile(path, write);
  const writeOrUndo: Work = (file, size) =>
    write(file, size).catch(async (error: unknown) => {
      await file.truncate(size);
      throw error;
    });
  return withOrdinaryFile('write', path, async () => closing(await open(path, 'a'), writeOrUndo));
}
