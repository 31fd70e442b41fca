// Damaged messages: to the nub, from the nub, and from a GDB stub.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { FLAGS, sourcesOf } from '../../src/wire/nub/build.ts';
import { Connection } from '../../src/wire/nub/connection.ts';
import { ANSWER } from '../../src/wire/nub/protocol.ts';
import { socketOf } from '../../src/wire/nub/sessions.ts';
import { Debugger, debug } from '../support/debugger.ts';
import { compile, FIB, needs, tool } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { socketPath, underGdbserver } from '../support/targets.ts';
import { mutated, seeds, survives } from './mutation.ts';

const LOOKING = ['T', 'registers all', 'threads', 'p table', 'x/4i $pc', 'b'];

async function serve(t, welcome) {
  const [server, path] = [
    createServer((socket) => welcome(socket.on('error', () => {}))),
    socketPath(),
  ];
  await once(server.listen(path), 'listening');
  t.after(() => server.close());
  return path;
}

async function tryEach(count, begin, lines) {
  for (const seed of seeds(count)) {
    begin(seeded(seed));
    const d = new Debugger();
    await survives(d, [`target ${compile(FIB)}`, ...lines], `seed ${seed}`).finally(() =>
      d.session.close('wait'),
    );
  }
}

test("the nub's parser, under AddressSanitizer", () => {
  const core = sourcesOf('tracer').filter((path) => path.includes('/core/'));
  const fuzzer = compile(
    ['fuzz-nub.c', ...core],
    `gcc ${FLAGS.join(' ')} -O1 -fsanitize=address,undefined -fno-sanitize-recover=all`,
  );
  for (const seed of seeds(3))
    assert.match(
      tool('setarch', '-R', fuzzer, String(seed % 2 ** 31), '50000'),
      /^\d{4,} done \d{4,} failed/,
    );
});

test('the end of a link is heard, even behind a bad notice that nobody had yet read', async () => {
  const stream = new PassThrough();
  const connection = new Connection(stream);
  stream.end(Buffer.of(1, 0, 0, 0, ANSWER.STOPPED));
  await once(stream, 'close');
  const heard = [];
  connection.listen({ notice: (_, fields) => fields.word(), closed: (why) => heard.push(why) });
  assert.deepEqual(heard, ['the connection to the nub was lost']);
});

test('frames from a nub', async (t) => {
  const first = await debug(t, compile(FIB), 'b fib', 'run');
  const real = socketOf(first.process.pid);
  await first.do('disc wait');
  let random = seeded(0);
  const path = await serve(t, (near) => {
    const far = connect(real).on('error', () => {});
    let unread = Buffer.alloc(0);
    // What a misled debugger would change is not passed on: it is asked for the traps instead.
    near
      .on('close', () => far.destroy())
      .on('data', (chunk) => {
        for (let at = 0; at + 4 < chunk.length; at += 4 + chunk.readUInt32LE(at))
          if ([6, 8, 9, 10, 17, 21].includes(chunk[at + 4])) chunk[at + 4] = 11;
        far.write(chunk);
      });
    far
      .on('close', () => near.destroy())
      .on('data', (chunk) => {
        for (
          unread = Buffer.concat([unread, chunk]);
          unread.length >= 4 && unread.length >= 4 + unread.readUInt32LE();
        ) {
          const frame = unread.subarray(0, 4 + unread.readUInt32LE());
          unread = unread.subarray(frame.length);
          if (random.chance(1)) near.end(mutated(random, frame, 0, 5));
          else
            near.write(
              random.chance(15)
                ? mutated(random, frame, 5, Math.min(frame.length, random.pick([60, 400, 9000])))
                : frame,
            );
        }
      });
  });
  await tryEach(100, (each) => (random = each), [`connect ${path}`, ...LOOKING]);
});

test('packets from a stub', needs('gdbserver'), async (t) => {
  const { address } = await underGdbserver(t, compile(FIB));
  const real = connect(Number(address.split(':')[1]), '127.0.0.1')
    .setEncoding('latin1')
    .setNoDelay();
  t.after(() => real.destroy());
  const framed = (body) =>
    `$${body}#${(Buffer.from(body, 'latin1').reduce((sum, byte) => sum + byte, 0) & 255).toString(16).padStart(2, '0')}`;
  const answers = new Map();
  const ask = async (request) => {
    real.write(`+${framed(request)}`, 'latin1');
    for (let text = ''; ; ) {
      text += (await once(real, 'data'))[0];
      const body = /\$(.*)#..$/s.exec(text)?.[1];
      if (body !== undefined) return body;
    }
  };
  for (const request of ['qSupported:xmlRegisters=i386', '?']) await ask(request);
  let random = seeded(0);
  const path = await serve(t, (near) =>
    near.setEncoding('latin1').on('data', async (text) => {
      const request = /\$(.*)#/s.exec(text)?.[1];
      if (request === undefined) return;
      // The real stub is only ever asked, and never told.
      if (!answers.has(request))
        answers.set(request, /^[qgmp?]|^Hg|^vCont\?/.test(request) ? await ask(request) : 'OK');
      const answer = Buffer.from(answers.get(request), 'latin1');
      const body = (random.chance(10) ? mutated(random, answer) : answer).toString('latin1');
      near.write(`+${framed(body.replace(/[$#]|^O(?!K)/g, '0'))}`, 'latin1');
    }),
  );
  await tryEach(60, (each) => (random = each), [`remote ${path}`, ...LOOKING, 'disc wait']);
});
