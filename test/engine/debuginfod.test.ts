// debuginfod's URLs, variables and cache, against a server of our own on the loopback address.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { lazy } from '../../src/base/lazy.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, scratch, tool, writeFile } from '../support/programs.ts';

const buildId = (file) => /Build ID: (\w+)/.exec(tool('readelf', '-n', file))[1];

/** A stripped program, and a server's folder with its debug file and its dwz file. */
const packaged = lazy(() => {
  const [folder, www] = [scratch(), scratch()];
  const header = writeFile('pair.h', '#include <stdio.h>\nstruct pair { int a, b; FILE *log; };');
  const programs = [1, 2].map((n) =>
    compile(
      writeFile(`p${n}.c`, `#include "${header}"\nstruct pair pair = {${n}, 5};\nint main() {}`),
    ),
  );
  const [own, other, common] = ['own', 'other', 'common'].map((name) => join(folder, name));
  tool('objcopy', '--only-keep-debug', programs[0], own);
  tool('objcopy', '--only-keep-debug', programs[1], other);
  tool('dwz', '-m', common, '-M', '/nowhere/common.debug', own, other);
  tool('strip', programs[0]);
  for (const file of [own, common]) {
    writeFile(`buildid/${buildId(file)}/debuginfo`, readFileSync(file), www);
  }
  return { program: programs[0], id: buildId(own), www };
});

/** The first part of a path may ask it to misbehave. */
async function serve(t) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    const [, mood, rest] = /^(.*)(\/buildid\/.*)/.exec(request.url);
    const path = join(packaged().www, rest);
    if (mood === '/silent') return;
    if (mood === '/broken' || (mood === '/shaky' && requests.length < 3))
      response.writeHead(503).end();
    else if (mood === '/empty' || !existsSync(path)) response.writeHead(404).end();
    else response.end(mood === '/wrong' ? 'no ELF file' : readFileSync(path));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, requests };
}

/** All that ldb says when it loads the program and prints from it, with these variables set. */
async function transcript(t, urls, more = {}) {
  const variables = { URLS: urls, CACHE_PATH: scratch(), ...more };
  for (const [name, value] of Object.entries(variables)) process.env[`DEBUGINFOD_${name}`] = value;
  try {
    const d = await debug(t, packaged().program);
    await d.attempt('p pair');
    return d.reports.map((report) => report.text(Infinity)).join('\n');
  } finally {
    for (const name of Object.keys(variables)) delete process.env[`DEBUGINFOD_${name}`];
  }
}

const FOUND = /struct pair pair = {a = 1, b = 5, log = \(null\)}/;

test('every form of URL brings the debug file and its dwz file', needs('dwz'), async (t) => {
  const { host } = await serve(t);
  for (const urls of [
    `http://${host}/`,
    host,
    `http://${host}/buildid/`,
    `file://${packaged().www}`,
    `${host}/silent ${host}/broken ${host}/wrong ${host}/empty ima:ignore ${host}`,
  ]) {
    assert.match(await transcript(t, urls), FOUND, urls);
  }
  assert.match(await transcript(t, `gopher://${host}`), /not an http, https or file URL/);
  assert.match(await transcript(t, `ima:enforcing ${host}`), /cannot check IMA signatures/);
});

test('a collection of garbage spoils no download', needs('dwz'), async (t) => {
  const { host } = await serve(t);
  setFlagsFromString('--expose-gc');
  const collector = setInterval(runInNewContext('gc'), 1);
  t.after(() => clearInterval(collector));
  assert.match(await transcript(t, `${host}/silent ${host}/wrong ${host}`), FOUND);
});

test('a password and headers are sent, and never shown', needs('dwz'), async (t) => {
  const { host, requests } = await serve(t);
  const variables = { VERBOSE: '1', HEADERS_FILE: writeFile('headers', 'X-Team: tools\n  \n') };
  const text = await transcript(t, `http://me:s%40fe@${host}/broken`, variables);
  assert.match(text, /failed: .*status 503/);
  assert.doesNotMatch(text, /s(@|%40)fe/);
  const { authorization, 'x-team': team } = requests[0].headers;
  assert.deepEqual([authorization, team], [`Basic ${btoa('me:s@fe')}`, 'tools']);
  assert.equal(requests.length, 3);
});

test('limits of tries, size and time', needs('dwz'), async (t) => {
  const shaky = async (more) => transcript(t, `${(await serve(t)).host}/shaky`, more);
  assert.match(await shaky(), FOUND);
  assert.match(await shaky({ RETRY_LIMIT: '1' }), /status 503/);
  const { host } = await serve(t);
  assert.match(await transcript(t, host, { MAXSIZE: '100' }), /DEBUGINFOD_MAXSIZE/);
  assert.match(await transcript(t, `${host}/silent`, { TIMEOUT: '1' }), /DEBUGINFOD_TIMEOUT/);
  assert.match(await transcript(t, `${host}/wrong`), /not for this build/);
});

test('the cache keeps files and misses, and is cleaned', needs('dwz'), async (t) => {
  const { host, requests } = await serve(t);
  const cache = { CACHE_PATH: scratch() };
  assert.match(await transcript(t, `${host}/empty`, cache), /no debuginfod server has/);
  assert.match(await transcript(t, host, cache), /no debuginfod server has/);
  assert.equal(requests.length, 1);

  writeFile('cache_miss_s', '0', cache.CACHE_PATH);
  assert.match(await transcript(t, host, cache), FOUND);
  assert.ok(existsSync(join(cache.CACHE_PATH, packaged().id, 'debuginfo')));

  const old = writeFile('abcd/debuginfo', 'old', cache.CACHE_PATH);
  utimesSync(old, 0, 0);
  writeFile('cache_clean_interval_s', '0', cache.CACHE_PATH);
  assert.match(await transcript(t, host, cache), FOUND);
  assert.deepEqual([requests.length, existsSync(old)], [3, false]);
});
