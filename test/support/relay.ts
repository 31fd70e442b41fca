// A relay between a debugger and a nub, which can delay what it carries, or be cut.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** `budget` is how many more bytes may pass, either way, before the link is cut. */
export async function relay(t, target, where = { host: '127.0.0.1', port: 0 }) {
  const sockets = new Set();
  const link = {
    budget: Infinity,
    cuts: 0,
    /** All that the debugger has sent. */
    sent: '',
    /** Carries nothing more, but closes nothing, as a dead network does. */
    isDead: false,
    cut() {
      link.budget = Infinity;
      link.cuts++;
      for (const socket of sockets) socket.destroy();
    },
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect(target);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.end());
      from.on('data', (chunk) => {
        if (link.isDead) return;
        if (from === near) link.sent += chunk.toString('latin1');
        to.write(chunk.subarray(0, Math.min(link.budget, chunk.length)));
        link.budget -= chunk.length;
        if (link.budget <= 0) link.cut();
      });
    }
  });
  await once(server.listen(where), 'listening');
  t.after(() => {
    server.close();
    link.cut();
  });
  return Object.assign(link, {
    address: typeof where === 'string' ? where : `127.0.0.1:${server.address().port}`,
  });
}
