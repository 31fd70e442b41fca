// Stubs that lack parts of the protocol, on lines that are noisy, late or silent: gdbserver, as a
// proxy spoils it.

import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { deferred } from '../../src/base/pending.ts';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs, scratch } from '../support/programs.ts';
import { frame, lacking, stubProxy } from '../support/stub-proxy.ts';
import { underGdbserver } from '../support/targets.ts';

const SOURCE = 'stub-subject.c';
const GDBSERVER = needs('gdbserver');
const hexOf = (text) => Buffer.from(text).toString('hex');

async function through(t, answer, line, ...commands) {
  const program = compile(SOURCE, 'gcc -g -static -pthread');
  const { address } = await underGdbserver(t, program, ['sums']);
  const proxy = await stubProxy(t, address, answer, line);
  return Object.assign(await debug(t, program, `remote ${proxy.address}`, ...commands), { proxy });
}

async function debugsWell(d) {
  assert.equal(await d.line('b add', 'c'), lineOf(SOURCE, 'add'));
  assert.deepEqual(await d.functions(), ['add', 'sums', 'main']);
  assert.equal((await d.stop('c', 'n', 'finish')).returned.text, '3');
  assert.equal(await d.value('total'), '3');
  await d.do('d *');
  assert.equal(await d.value('add(0)'), '1');
  // The first instruction may be one byte long, so that a stop after its trap is at the next one.
  await d.do('b *add', 'c', 'si', 'set $second = $pc', 'b *$second', 'up', 'set var i = 2', 'c');
  assert.equal(await d.value('$pc == add'), '1');
  await d.do('c');
  assert.equal(await d.value('$pc == $second'), '1');
  await d.exits(0, 'set var total = 3', 'd *', 'c');
}

const everyNth = (n) => {
  let count = 0;
  return () => ++count % n === 0;
};

const POOR = {
  swbreak: lacking(/^$/, /^[sh]wbreak/),
  breakpoints: lacking(/^[zZ]/),
  'breakpoints or swbreak': lacking(/^[zZ]/, /^[sh]wbreak/),
  vCont: lacking(/^vCont/),
  'threads, p, P, qXfer or anything new': async (request, ask) => {
    const reply = await lacking(/^(vCont|[pPH]|q[fs]Thread|qXfer|qSupported)/)(request, ask);
    return /^T[\da-f]{2}/.test(reply) ? `S${reply.slice(1, 3)}` : reply;
  },
};

for (const [name, answer] of Object.entries(POOR))
  test(`a stub without ${name}`, GDBSERVER, async (t) => debugsWell(await through(t, answer)));

test('small packets, short reads, and errors in words', GDBSERVER, async (t) => {
  const d = await through(t, async (request, ask) => {
    const reply = await ask(request);
    if (request.startsWith('m')) return reply.startsWith('E') ? 'E.no memory' : reply.slice(0, 74);
    return reply.replace(/PacketSize=\w+/, 'PacketSize=80');
  });
  assert.match(await d.error('p *(int *)8'), /0x8/);
  await debugsWell(d);
  const long = d.proxy.requests.filter(
    (each) => each.length > 124 && !/^(G|qSupported)/.test(each),
  );
  assert.deepEqual(long, []);
});

test('a stop before any request, noise, and damage each way', GDBSERVER, async (t) => {
  const isDamaged = everyNth(5);
  const d = await through(t, lacking(/^$/, /^QStartNoAckMode/), {
    greeting: frame('T02thread:01;') + frame('OK'),
    damage: (text) => `%keepalive:01#00noise${isDamaged() ? text.replace('#', '0#') : text}`,
    refuses: everyNth(6),
  });
  await debugsWell(d);
});

test(
  'without acknowledgements, a stray stop is dropped and a damaged read repeated',
  GDBSERVER,
  async (t) => {
    const isDamaged = everyNth(2);
    const damage = (text) =>
      /^\$[\da-f*]{4}.{200}/s.test(text) && isDamaged() ? `$f${text.slice(1)}` : text;
    const withStrays = (request, ask, send) => {
      if (request === 'g') send('T02');
      return ask(request);
    };
    await debugsWell(await through(t, withStrays, { damage }));
  },
);

test('File-I/O gives a console, and no file or shell', GDBSERVER, async (t) => {
  const made = join(scratch(), 'made');
  const texts = ['hello\n', made, `touch ${made}`];
  const replies = [];
  let calls = [];
  let resumption = '';
  const d = await through(t, (request, ask, send) => {
    if (request.startsWith('F')) replies.push(request);
    else if (request.startsWith('vCont;') && calls.length > 0) {
      resumption = request;
      for (const text of ['', 'wait 3333\n']) send(`O${hexOf(text)}`);
    } else return ask(request);
    return calls.shift() ?? ask(resumption);
  });
  const base = Number(await d.value('(long)wide'));
  const [hello, file, command] = texts.map((_, i) => (base + 150 * i).toString(16));
  for (const [i, text] of texts.entries())
    await d.do(
      `set var *(char (*)[${text.length + 1}])(${base + 150 * i}) = ${JSON.stringify(text)}`,
    );
  const length = (i) => (texts[i].length + 1).toString(16);
  const expected = {
    'Fisatty,1': 'F1',
    [`Fwrite,1,${hello},6`]: 'F6',
    [`Fwrite,3,${hello},6`]: 'F-1,9',
    'Fwrite,2,8,6': 'F-1,e',
    'Fread,0,8,6': 'F0',
    [`Fopen,${file}/${length(1)},601,1a4`]: 'F-1,d',
    [`Fsystem,${command}/${length(2)}`]: 'F-1,1',
    'Fsystem,0/0': 'F0',
    'Fwrite,junk': 'F-1,16',
  };
  calls = Object.keys(expected);
  const said = await d.text('c');
  assert.deepEqual(replies, Object.values(expected));
  assert.equal(d.output, 'wait 3333\nhello\n');
  assert.match(said, /open\(".*made"\) is refused.*system\("touch.*exited with code 0/s);
  assert.ok(!existsSync(made));
});

describe('a stub that goes silent', { ...GDBSERVER, concurrency: true }, () => {
  const told = (d, pattern) => d.until(() => d.reports.some(({ text }) => pattern.test(text(200))));

  /** It answers nothing that matches `state.muted`, until `state.thaw` is resolved. */
  async function freezing(t, ...commands) {
    const state = { muted: /^$/, thaw: deferred() };
    const answer = async (request, ask) => {
      if (state.muted.test(request)) await state.thaw.promise;
      return ask(request);
    };
    return Object.assign(await through(t, answer, {}, 'tbreak sums', 'c', ...commands), { state });
  }

  test('is said to be, Ctrl-C gives up, and its late reply is not taken for another', async (t) => {
    const d = await freezing(t, 'set remotetimeout unlimited');
    d.state.muted = /^m/;
    const reading = d.error('x/4x wide');
    await told(d, /not answering; Ctrl-C/);
    d.session.interrupt();
    await reading;
    assert.match(await d.error('p total'), /not answering/);
    d.state.thaw.resolve();
    await told(d, /answering again/);
    await debugsWell(d);
  });

  test('is given up by itself, and ldb can quit', async (t) => {
    const d = await freezing(t, 'set remotetimeout 1');
    d.state.muted = /^/;
    assert.match(await d.error('x/4x wide'), /not answering/);
    await d.session.close();
    assert.equal(d.process, undefined);
  });

  test('while the program runs is given up at a second Ctrl-C', async (t) => {
    const d = await freezing(t);
    d.state.muted = /^vCont/;
    const running = d.error('c');
    d.session.interrupt();
    await told(d, /has not stopped the program/);
    d.session.interrupt();
    assert.match(await running, /given up the connection/);
  });
});

test('debug registers that never fire are found out', GDBSERVER, async (t) => {
  const deaf = (request, ask) => (/^[zZ][1-4]/.test(request) ? 'OK' : ask(request));
  const d = await through(t, deaf, {}, 'tbreak sums', 'c');
  assert.match(await d.error('rwatch total'), /never fire/);
  const { reason, new: now } = await d.stop('watch total', 'c');
  assert.deepEqual([reason, now], ['watch', '1']);
  await d.exits(0, 'd *', 'c');
});
