// `npm run docs`: writes the parts of the manual that come from ldb's own tables.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { packageFile } from '../src/base/paths.ts';
import { withGeneratedParts } from './docs/parts.ts';

for (const name of readdirSync(packageFile('docs')).filter((each) => each.endsWith('.md'))) {
  const path = packageFile('docs', name);
  writeFileSync(path, withGeneratedParts(readFileSync(path, 'utf8')));
}
