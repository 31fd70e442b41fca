// `ldb watch`: following another debugger's records.

import { Channel } from '../base/channel.ts';
import { LdbError, systemCause, UsageError } from '../base/errors.ts';
import { harmless } from '../base/text.ts';
import type { EngineRecord } from '../engine/index.ts';
import { isWebSocket } from '../wire/transport/streams.ts';
import { tokenFor } from '../wire/transport/tokens.ts';
import { openWebSocket } from '../wire/web/client.ts';
import { jsonLine } from './printer.ts';
import { Transcript } from './program-output.ts';
import type { Subcommand } from './subcommands.ts';

function inWords(record: EngineRecord): string {
  switch (record.type) {
    case 'stop': {
      const { function: name, file, line, pc } = record.frame;
      const cause =
        (record.signal ?? record.reason) + (record.breakpoints ? ` [${record.breakpoints}]` : '');
      const place = file ? ` (${file}:${line})` : '';
      return `=> ${cause} thread ${record.thread} in ${name ?? pc}${place} <=\n`;
    }
    case 'trace': {
      const values = record.values.map(({ expression, text }) => `${expression} = ${text}`);
      return `=> trace [${record.id}] thread ${record.thread} <= ${values.join(', ')}\n`;
    }
    case 'exit':
      return 'code' in record
        ? `=> exited with code ${record.code} <=\n`
        : `=> killed by ${record.signal} <=\n`;
    case 'value':
      return `${record.ctype} ${record.expression} = ${record.text}\n`;
    case 'output':
      return record.text;
    case 'message':
      return `${record.text}\n`;
    default:
      return '';
  }
}

/** Undefined for text that is not JSON, or for a record so malformed that `inWords` fails on it. */
function parse(text: string): EngineRecord | undefined {
  try {
    const record = JSON.parse(text);
    const isSound = typeof inWords(record) === 'string' && typeof record.type === 'string';
    return isSound ? record : undefined;
  } catch {
    return undefined; // a bad record is skipped, and the next may be good
  }
}

export const watch: Subcommand = async (args, flags) => {
  const asJson = flags.has('json');
  const inLines = flags.has('line');
  const [given, extra] = args;
  if (!given || extra) throw new UsageError('usage: ldb watch URL');
  const url = isWebSocket(given) ? given : `ws://${given}`;
  const records = new Channel<EngineRecord>();
  const socket = await openWebSocket(url, tokenFor(url), (each) =>
    each
      .on('close', () => records.close())
      .on('message', (data) => {
        const record = parse(String(data));
        if (record) records.send(record);
      }),
  ).catch((error: unknown) => {
    throw new LdbError(`cannot watch ${url}: ${systemCause(error)}`);
  });
  if (process.stdin.isTTY && process.stdout.isTTY && !asJson && !inLines) {
    const { runWatcher } = await import('../tui/watching.tsx');
    await runWatcher(url, records);
  } else {
    console.error(`watching ${url}`);
    const output = new Transcript();
    const shown = (record: EngineRecord): string =>
      record.type === 'output' ? output.show(record.text) : harmless(inWords(record));
    for await (const record of records)
      process.stdout.write(asJson ? `${jsonLine(record)}\n` : shown(record));
  }
  socket.terminate();
  return 0;
};
