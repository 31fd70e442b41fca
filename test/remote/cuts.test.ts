// The link cut at seeded points of a script, in the middle of any request or reply.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { socketOf } from '../../src/wire/nub/sessions.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, tool } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { relay } from '../support/relay.ts';
import { paused, socketPath } from '../support/targets.ts';

const SCRIPT = [
  `b ${at('survivor.c', 'loop')} if i % 3 == 1`,
  'c',
  's',
  'n',
  'finish',
  'n 3',
  'b probe',
  'p 1 + probe(2)',
  'n',
  'p probe(probe(3))',
  'c',
  's 2',
  'unwind',
  'S 2',
  'c',
  'p mix(4)',
  'tbreak mix if probe(n) < 0 || n > 8',
  'c',
  'u 3',
  'c',
  'ni',
  'c',
];
const CUTS_EACH = 100;

const HOSTS = {
  async tracer(t) {
    const first = await debug(t, compile('survivor.c'), 'start');
    const address = socketOf(first.process.pid);
    await first.do('disc wait');
    return { address, result: async (d) => d.output };
  },
  async 'linked nub'(t) {
    const { address, closed, written } = await paused(t, compile('survivor.c', 'ldb cc gcc'));
    const first = await debug(t, undefined, `connect ${address}`, 'tbreak main', 'c', 'disc wait');
    await first.session.close();
    return { address, result: () => closed.then(() => written().replace(/^to debug.*\n/, '')) };
  },
};

/** Runs the script until the link is cut, and gives how many bytes had passed. */
async function playThrough(t, address, budget) {
  const link = await relay(t, address, socketPath());
  const d = await debug(t, undefined, `connect ${link.address}`);
  link.budget = budget;
  for (const line of SCRIPT) if (!link.cuts) await d.attempt(line);
  const used = budget - link.budget;
  link.cut();
  await d.until(() => !d.process);
  await d.session.close();
  const internal = d.reports.filter(({ record }) => /internal error/.test(record.message));
  assert.deepEqual(internal, []);
  return used;
}

for (const [seed, [name, host]] of Object.entries(HOSTS).entries()) {
  test(`${CUTS_EACH} cuts of the link to the ${name}`, async (t) => {
    const { below, chance } = seeded(seed + 1);
    const expected = tool(compile('survivor.c'));
    let total = 2 ** 40;
    for (let round = 0; round <= CUTS_EACH; round++) {
      const { address, result } = await host(t);
      const budget = round === 0 ? total : 1 + below(total);
      const used = await playThrough(t, address, budget);
      if (round === 0) total = used;

      const d = await debug(t, undefined);
      await d
        .do(`connect ${address}`, 'u *')
        .catch((error) => assert.match(error.message, /no breakpoints/));
      while (d.parts.calls.suspended.length > 0) await d.do(chance(50) ? 'unwind' : 'c');
      const traps = await d.process.wire.nub.traps();
      assert.ok(
        [...traps.values()].every((purpose) => purpose === 'debugger' || purpose === 'notice'),
        `a stray trap after ${budget} bytes`,
      );
      await d.exits(0, 'c');
      assert.equal(await result(d), expected, `after ${budget} bytes`);
      await d.session.close();
    }
  });
}
