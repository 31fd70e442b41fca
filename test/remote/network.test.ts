// TCP, WebSocket and commands as links, and who is let in.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { WebSocket } from 'ws';
import { tokenFile } from '../../src/wire/transport/tokens.ts';
import { background, commands, jsonLines, LDB, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, needs, scratch, tool } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { relay } from '../support/relay.ts';
import { paused } from '../support/targets.ts';
import { fullScreen, lacks } from '../support/terminal.ts';

const fib = compile(FIB);
const portOf = (address) => ({ host: '127.0.0.1', port: Number(address.split(':').at(-1)) });
const batch = (address, env, ...lines) =>
  ldb(['--batch', ...commands(...lines), '--connect', address], { env });

async function served(t, ...args) {
  const server = background(t, process.execPath, [LDB, 'serve', ...args]);
  const [, url] = await server.seen(/ldb --connect (\S+)\n/);
  return { ...server, url, token: readFileSync(tokenFile(url), 'utf8') };
}

async function published(t, ...args) {
  const publisher = background(t, process.execPath, [LDB, '--events', '127.0.0.1:0', ...args]);
  const [, url] = await publisher.seen(/ldb watch (ws:[\d./:]+)\D/);
  return { ...publisher, url, token: readFileSync(tokenFile(url), 'utf8') };
}

/** Connections that say nothing, and others that talk nonsense. */
async function pester(t, address) {
  const { below, times } = seeded(5);
  for (let i = 0; i < 100; i++) {
    const socket = connect(portOf(address)).on('error', () => {});
    t.after(() => socket.destroy());
    await once(socket, 'connect');
    if (i % 4 === 1) socket.write(Buffer.from(times(1 + below(900), () => below(256))));
    if (i % 4 === 2) socket.write(Buffer.of(255, 255, 255, 127));
  }
}

test('a nub on TCP wants its token, and strangers neither harm it nor keep its owner out', async (t) => {
  const { address, child, seen } = await paused(t, compile(FIB, 'ldb cc gcc'), [], {
    LDB_NUB_ADDRESS: ':0',
  });
  const token = readFileSync(tokenFile(address), 'utf8');
  assert.match(`${address} ${token}`, /^127\.0\.0\.1:\d+ [\da-f]{32}$/);
  assert.equal(statSync(tokenFile(address)).mode & 0o077, 0);
  assert.ok(!readFileSync(`/proc/${child.pid}/cmdline`, 'utf8').includes(token));
  assert.match(
    (await batch(address, { LDB_TOKEN: token.slice(1) })).stderr,
    /token is missing or wrong/,
  );
  await pester(t, address);
  const d = await debug(t, undefined, `connect ${address}`, 'b fib', 'c');
  await pester(t, address);
  await d.exits(0, 'c');
  await seen(/34 55/);
});

test('a client of ldb serve reconnects by itself, with its suspended call', async (t) => {
  const { url, token, closed } = await served(t, fib);
  const link = await relay(t, portOf(url));
  const client = background(t, process.execPath, [LDB, '--connect', `ws://${link.address}`], {
    env: { ...process.env, LDB_TOKEN: token },
  });
  client.child.stdin.write('b fib\nc\np fib(3)\n');
  await client.seen(/n = 3\)\n.*>> $/);
  link.cut();
  await client.seen(/reconnected\n.*\n.*n = 3/);
  client.child.stdin.end('c\nc\n');
  await client.seen(/1 1 2 \nvoid fib\(3\) = \(void\)[\s\S]*exited with code 0/);
  assert.deepEqual(await closed, [0, null]);
});

test('ldb serve refuses browsers, wrong tokens and a watcher', async (t) => {
  const { url, token } = await served(t, fib);
  const refusal = async (headers) =>
    (await once(new WebSocket(url, { headers }), 'error'))[0].message;
  assert.match(await refusal({}), /401/);
  assert.match(
    await refusal({ authorization: `Bearer ${token}`, origin: 'http://localhost' }),
    /403/,
  );
  const watchers = await published(t, fib);
  assert.match(
    (await batch(url, { LDB_TOKEN: watchers.token })).stderr,
    /token is missing or wrong/,
  );
  await pester(t, url);
  assert.match((await batch(url, {}, 'c')).stdout, /34 55/);
});

test('with a certificate it speaks TLS', needs('openssl'), async (t) => {
  const [cert, key] = ['cert', 'key'].map((name) => join(scratch(), name));
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  tool('openssl', ...request.split(' '), '-out', cert, '-keyout', key);
  const { url } = await served(t, '--cert', cert, '--key', key, fib);
  assert.match(url, /^wss:/);
  assert.match((await batch(url, {}, 'c')).stderr, /^ldb: cannot connect.*SELF_SIGNED|self.signed/);
  assert.match((await batch(url, { NODE_EXTRA_CA_CERTS: cert }, 'c')).stdout, /34 55/);
});

test('watchers see the records, cannot command, and are told what they missed', async (t) => {
  const PASSES = 60_000;
  const { url, token, child, closed, seen } = await published(t, '--json', compile('survivor.c'));
  const watcher = background(t, process.execPath, [LDB, 'watch', '--json', url]);
  await watcher.seen(/watching/);
  const slow = new WebSocket(url, { headers: { authorization: `Bearer ${token}` } });
  const heard = [];
  slow.on('message', (data) => heard.push(JSON.parse(data)));
  await once(slow, 'open');
  slow.send('q\n');
  slow.pause();
  child.stdin.write(`start\np rounds = ${PASSES}\ntrace ${at('survivor.c', 'mix')} n\nc\n`);
  child.stdout
    .removeAllListeners('data')
    .on('data', (chunk) => chunk.includes('"exit"') && slow.resume());
  await once(slow, 'message');
  const accounted = (records) =>
    records.reduce((sum, { type, missed }) => sum + (missed ?? Number(type === 'trace')), 0);
  while (accounted(heard) < PASSES) await once(slow, 'message');
  assert.ok(heard.some(({ missed }) => missed > 0));
  child.stdin.end();
  await Promise.all([closed, watcher.closed, seen(/ldb watch/)]);
  const records = jsonLines(watcher.written().replace(/^watching.*\n/, ''));
  assert.ok(accounted(records) >= PASSES);
  assert.equal(records.find(({ type }) => type === 'trace').values[0].text, '0');
});

test('a command can carry the protocol, to a tracer that needs no Node', async (t) => {
  const nub = join(scratch(), 'ldb-nub');
  assert.equal((await ldb(['nub', nub])).status, 0);
  const first = await debug(
    t,
    undefined,
    `connect |env -i TMPDIR=$TMPDIR ${nub} ${fib} 7`,
    'b fib',
    'c',
    'disc wait',
  );
  assert.equal(first.process, undefined);
  const d = await debug(t, undefined, `connect |${nub} --resume`);
  assert.equal(await d.value('n'), '7');
  await d.exits(0, 'c');
  assert.equal(d.output, '1 1 2 3 5 8 13 \n');
  assert.match(await d.error(`connect |${nub} /no/such/program`), /cannot run \/no\/such\/program/);
});

test('ldb watch shows the Events pane', async (t) => {
  const { url, child } = await published(t, fib);
  const ui = await fullScreen(t, ['watch', url]);
  child.stdin.end('trace fib.c:13 i\nb fib.c:16\nrun 5\n');
  await ui.shows('Events', /trace 1 i = 4/, /break 2 fib/, 'the debugger has gone');
  await ui.type('/i = 3\r', lacks('i = 4'), 'i = 3');
  ui.child.write('q');
  assert.equal((await ui.exited).exitCode, 0);
});
