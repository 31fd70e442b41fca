// Looking at several processes: their records, their sessions, and what is left of them.

import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { privateFolder } from '../../src/base/paths.ts';
import { jsonLines, ldb } from './cli.ts';
import { untilState } from './processes.ts';

export const recordsOf = (d, type) =>
  d.reports.map(({ record }) => record).filter((record) => record.type === type);

export const processesOf = async (d) => (await d.record('processes', 'processes')).processes;

export const sessions = async () =>
  jsonLines((await ldb(['sessions', '--json'])).stdout).map(({ session }) => session);

/** All that each rank has written, by rank. */
export function outputByRank(records) {
  const texts = [];
  for (const { type, rank, text } of records)
    if (type === 'output' && rank !== undefined) texts[rank] = (texts[rank] ?? '') + text;
  return texts;
}

export async function assertNothingLeft(pids) {
  for (const pid of pids) await untilState(pid, 'Z');
  assert.deepEqual(readdirSync(privateFolder()), []);
}
