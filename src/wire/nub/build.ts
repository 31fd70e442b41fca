// Compiling the nub with the user's C compiler, once for each version of its source.

import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { LdbError, systemCause } from '../../base/errors.ts';
import { cacheFolder, findOnPath, packageFile } from '../../base/paths.ts';

const FOLDERS = ['core', 'machine', 'tracer'];

const sourceFiles = (): string[] =>
  FOLDERS.flatMap((folder) =>
    readdirSync(packageFile('nub', folder))
      .sort()
      .map((name) => packageFile('nub', folder, name)),
  );

export const sourcesOf = (_host: 'tracer'): string[] =>
  sourceFiles().filter((file) => file.endsWith('.c'));

/** Not $CC, which is often a cross compiler or a wrapper. */
function findCompiler(): string {
  const compiler = process.env.LDB_CC || ['cc', 'gcc', 'clang'].map(findOnPath).find(Boolean);
  if (compiler) return compiler;
  throw new LdbError(
    'ldb needs a C compiler to build its nub; install gcc or clang, or set LDB_CC',
  );
}

function firstComplaint(error: unknown): string {
  const said = error instanceof Error && 'stderr' in error ? String(error.stderr) : '';
  const lines = said.split('\n').filter(Boolean);
  return lines.find((line) => line.includes('error')) ?? lines[0] ?? systemCause(error);
}

/** The path of the tracer's executable. */
export async function buildTracer(): Promise<string> {
  const files = sourceFiles();
  const hash = createHash('sha256').update(process.arch);
  for (const file of files) hash.update(readFileSync(file));
  const path = join(cacheFolder(), `tracer-${hash.digest('hex').slice(0, 20)}`);
  if (existsSync(path)) return path;

  const compiler = findCompiler();
  const unfinished = `${path}.${process.pid}`;
  const sources = sourcesOf('tracer');
  try {
    await promisify(execFile)(compiler, ['-O1', '-std=gnu11', '-o', unfinished, ...sources]);
    renameSync(unfinished, path);
  } catch (error) {
    rmSync(unfinished, { force: true });
    const remedy = "ldb needs a working C compiler and the C library's headers";
    throw new LdbError(
      `cannot build the nub with ${compiler} (${firstComplaint(error)}); ${remedy}`,
    );
  }
  return path;
}
