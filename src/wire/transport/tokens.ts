// The tokens that TCP and WebSocket listeners demand. They travel in private files and in the
// environment, never in a command's arguments, which every user can list.

import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeWhole } from '../../base/files.ts';
import { isFile, privateFolder } from '../../base/paths.ts';

/** Read once, so that no program that ldb starts inherits it. */
const given = process.env.LDB_TOKEN?.trim();
delete process.env.LDB_TOKEN;

/** Where a listener on this machine leaves its token for its own user. */
export function tokenFile(address: string): string {
  const place = address
    .replace(/^\w+:\/\//, '')
    .replace(/[/#].*/, '')
    .replace(/^(localhost|0\.0\.0\.0)?:|^(?=\d+$)/, '127.0.0.1:');
  return join(privateFolder(), `${place}.token`);
}

export function tokenFor(address: string): string {
  const file = tokenFile(address);
  return given || (isFile(file) ? readFileSync(file, 'utf8').trim() : '');
}

export const newToken = (mayBeGiven: boolean): string =>
  (mayBeGiven && given) || randomBytes(16).toString('hex');

/** Gives the file, which goes when ldb does. */
export function leaveToken(address: string, token: string): string {
  const file = tokenFile(address);
  writeWhole(file, token);
  process.once('exit', () => rmSync(file, { force: true }));
  return file;
}

export const TOKEN_REFUSED = 'the token is missing or wrong; set LDB_TOKEN';
