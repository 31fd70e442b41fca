// The blocks of code in the manual's pages, and playing the sessions that they show.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { packageFile } from '../../src/base/paths.ts';
import { ldb } from './cli.ts';

export const blocksIn = (page, language) =>
  [
    ...readFileSync(packageFile(page), 'utf8').matchAll(
      new RegExp(`^\`\`\`${language}\\n([^\`]*)\`\`\``, 'gm'),
    ),
  ].map(([, text]) => text);

const withoutAddresses = (text) => text.replace(/0x\w{8,}/g, 'ADDRESS');

export async function playsAsShown(page, program) {
  const shown = blocksIn(page, 'console').join('');
  const input = [...shown.matchAll(/^ldb \w+ \(\w+\) >+ (.*\n)/gm)]
    .map(([, line]) => line)
    .join('');
  const { stdout, stderr } = await ldb([program], { input });
  assert.ok(input.length > 0);
  assert.deepEqual(
    [withoutAddresses(stdout).slice(0, withoutAddresses(shown).length), stderr],
    [withoutAddresses(shown), ''],
  );
}
