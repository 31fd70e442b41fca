// `ldb symtab` and `ldb ps`, which need no process.

import { once } from 'node:events';
import { LdbError, UsageError } from '../base/errors.ts';
import { readText } from '../base/files.ts';
import { decodeText, harmless } from '../base/text.ts';
import { exportTable } from '../symbols/exported.ts';
import { Linker } from '../symbols/linker.ts';
import { debuggerInterpreter } from '../symbols/operators.ts';

const CHUNK = 1 << 16;

export async function symtab([program, extra]: string[]): Promise<undefined> {
  if (program === undefined || extra !== undefined)
    throw new UsageError('usage: ldb symtab PROGRAM');
  const { main } = new Linker(program, { warn: (text) => console.error(`ldb: ${harmless(text)}`) });
  if (!main.table) throw new UsageError(`${program} ${main.whyUndescribed()}`);
  let chunk = '';
  for (const piece of exportTable(main)) {
    chunk += `${piece}\n`;
    if (chunk.length < CHUNK) continue;
    if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
    chunk = '';
  }
  process.stdout.write(chunk);
}

export async function postScript([file = '-', extra]: string[]): Promise<undefined> {
  if (extra !== undefined) throw new UsageError('usage: ldb ps [FILE]');
  const text =
    file === '-' ? decodeText(Buffer.concat(await process.stdin.toArray())) : readText(file);
  const ps = debuggerInterpreter();
  try {
    await ps.runText(text, file === '-' ? 'standard input' : file);
  } catch (error) {
    throw error instanceof UsageError ? new LdbError(error.message) : error;
  } finally {
    process.stdout.write(harmless(ps.output.layOut(process.stdout.columns || 80)));
  }
}
