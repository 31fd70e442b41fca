// `npm run lines`: what each machine costs.

import { linesTable } from './docs/parts.ts';

console.log(linesTable().join('\n'));
