// A proxy between ldb and a real GDB stub, by which a test makes that stub poorer, or stranger. It
// shares no code with ldb's client.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { socketPath } from './targets.ts';

const sum = (body) => [...Buffer.from(body, 'latin1')].reduce((a, b) => a + b, 0) & 255;
export const frame = (body) => `$${body}#${sum(body).toString(16).padStart(2, '0')}`;

const withoutRuns = (body) =>
  body.replace(/(.)((?:\*.)+)/gs, (_, repeated, runs) => {
    const counts = [...runs].filter((_, i) => i % 2).map((count) => count.charCodeAt(0) - 29);
    return repeated.repeat(counts.reduce((a, b) => a + b, 1));
  });

/** Encodes runs of four to six, whose counts need no care. */
const withRuns = (body) =>
  body.replace(/(\w)\1{3,5}/g, (run, repeated) => `${repeated}*${' !"'[run.length - 4]}`);

/** Calls `take` with each packet's body, and `takeByte` with each byte between packets. */
function readPackets(socket, take, takeByte) {
  let unread = '';
  socket.setEncoding('latin1').on('error', () => {});
  socket.on('data', (text) => {
    unread += text;
    for (const found of unread.matchAll(/\$([^#]*)#..|[^$]/gsy)) {
      unread = unread.slice(found[0].length);
      if (found[1] === undefined) takeByte(found[0]);
      else take(found[1]);
    }
  });
}

/** `answer(request, ask, send)` gives the reply to each of ldb's requests. `ask` puts one to the
 * real stub, and `send` gives ldb a packet out of turn. Of the line's options, `greeting` is sent
 * first, `damage` may alter each frame, and `refuses` has a request sent again. */
export async function stubProxy(t, real, answer = (request, ask) => ask(request), line = {}) {
  const { greeting = '', damage = (text) => text, refuses = () => false } = line;
  const proxy = { address: socketPath(), requests: [] };
  const server = createServer((near) => {
    const port = /^127\.0\.0\.1:(\d+)$/.exec(real)?.[1];
    const far = port ? connect(Number(port), '127.0.0.1').setNoDelay() : connect(real);
    t.after(() => far.destroy());
    near.on('close', () => far.end());
    let acknowledges = true;
    let last = '';
    let replied = () => {};
    const write = (text) => near.write(text, 'latin1');
    const send = (body) => {
      last = frame(withRuns(body));
      write(damage(last));
    };
    const ask = (request) =>
      new Promise((resolve) => {
        replied = resolve;
        far.write(frame(request), 'latin1');
      });
    const takeReply = (body) => {
      far.write('+');
      if (/^O[\da-f]/.test(body)) send(withoutRuns(body));
      else replied(withoutRuns(body));
    };
    const takeRequest = async (request) => {
      if (acknowledges && refuses(request)) return write('-');
      if (acknowledges) write('+');
      proxy.requests.push(request);
      if (request === 'QStartNoAckMode') acknowledges = false;
      send(request === 'QStartNoAckMode' ? 'OK' : await answer(request, ask, send));
    };
    const takeByte = (byte) => {
      if (byte === '-') write(damage(last));
      if (byte === '\x03') far.write(byte);
    };
    write(greeting);
    readPackets(far, takeReply, () => {});
    readPackets(near, takeRequest, takeByte);
  });
  await once(server.listen(proxy.address), 'listening');
  t.after(() => server.close());
  return proxy;
}

/** An `answer` for a stub that knows none of some requests, and none of some features. */
export const lacking =
  (requests, features = /^$/) =>
  async (request, ask) => {
    if (requests.test(request)) return '';
    if (!request.startsWith('qSupported:')) return ask(request);
    const without = (list) => list.split(';').filter((each) => !features.test(each));
    return without(await ask(`qSupported:${without(request.slice(11)).join(';')}`)).join(';');
  };
