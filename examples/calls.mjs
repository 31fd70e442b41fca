// Prints the callers at each call of a function: node calls.mjs FUNCTION PROGRAM [ARG…]

import { debug } from 'ldb';

const [name, program, ...args] = process.argv.slice(2);
const ldb = await debug(program, { arguments: args });
await ldb.command(`b ${name}`);

const events = ldb.events();
await ldb.command('run');
for await (const event of events) {
  if (event.type === 'exit') break;
  if (event.type !== 'stop') continue;
  const { frames } = (await ldb.command('t')).find(({ type }) => type === 'stack');
  console.log(frames.map((frame) => frame.function).join(' < '));
  await ldb.command('c');
}
await ldb.close();
