// Debug information and sources, wherever a build or a distribution has put them.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { commands, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, FIB, needs, scratch, tool, writeFile } from '../support/programs.ts';

const SOURCES = ['values.c', 'values-other.c'];
const fresh = (how = 'gcc -g', sources = SOURCES) =>
  compile(sources, how, join(scratch(), 'program'));
const buildId = (program) => /Build ID: (\w+)/.exec(tool('readelf', '-n', program))[1];

function detach(program, to) {
  mkdirSync(dirname(to), { recursive: true });
  tool('objcopy', '--only-keep-debug', '--compress-debug-sections=zlib', program, to);
  tool('strip', program);
}

async function check(t, program, ...setUp) {
  const d = await debug(t, program, ...setUp, `b ${at('values.c', 'inner')}`, 'run');
  await d.expectValues({
    line: '{0, 1, 2}',
    '*opaque': '{secret = 1234}',
    'add(1, 2)': '3',
    sign: 'MINUS',
    local_to_thread: '10',
    'strlen("four")': '4',
  });
  assert.deepEqual(await d.functions(), ['arrays', 'main']);
  await d.do('kill');
}

for (const how of [
  'gcc -g -gz=zlib',
  'gcc -g -gz=zlib-gnu',
  'gcc -gdwarf-4 -gz=zlib-gnu -fdebug-types-section',
  'gcc -g -Wl,--compress-debug-sections=zstd',
  'gcc -g -gsplit-dwarf',
  'gcc -gdwarf-4 -gsplit-dwarf',
  'gcc -g -gdwarf64',
  'gcc -g -static-pie',
  'musl-gcc -g',
  'musl-gcc -g -static -Wl,-u,strlen',
]) {
  test(how, needs('musl-tools'), (t) => check(t, fresh(how)));
}

test("clang's split DWARF", needs('clang'), (t) => {
  const objects = SOURCES.map((source, i) =>
    compile(source, 'clang -g -gsplit-dwarf -c', join(scratch(), `${i}.o`)),
  );
  return check(t, fresh('clang', objects));
});

test("after clang's LTO, units share a table of names", needs('clang', 'lld'), async (t) => {
  const sources = [
    writeFile('one.c', 'struct lone { char c[7]; } lone; int two(void); int main() { two(); }'),
    writeFile('two.c', 'int two(void) { return 2; }'),
  ];
  const d = await debug(t, fresh('clang -g -flto -fuse-ld=lld -Wl,-u,lone', sources));
  assert.equal(await d.value('sizeof(struct lone)'), '7');
});

test('a debug file found by its link, or by build id', async (t) => {
  const program = fresh();
  const linked = join(dirname(program), '.debug/program.debug');
  detach(program, linked);
  const [id, folder] = [buildId(program), scratch()];
  writeFile(`.build-id/${id.slice(0, 2)}/${id.slice(2)}.debug`, readFileSync(linked), folder);
  await check(t, program, `set debug-file-directory ${folder}`);
  tool('objcopy', `--add-gnu-debuglink=${linked}`, program);
  await check(t, program);
  copyFileSync(compile(FIB), linked);
  assert.match(await (await debug(t, undefined)).text(`target ${program}`), /no debug information/);
});

test('what dwz has moved to a shared file', needs('dwz'), (t) => {
  const programs = [fresh(), fresh('gcc -g -DOTHER -fno-common -O0 -fstack-protector-all')];
  tool('dwz', '-m', join(scratch(), 'common.debug'), ...programs);
  assert.match(tool('readelf', '-S', programs[0]), /debugaltlink/);
  return check(t, programs[0]);
});

async function debuginfod(t, answer) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test('debuginfod is asked only when it is named, and a download can be cancelled', async (t) => {
  const program = fresh('gcc -g', FIB);
  const file = join(scratch(), 'fib.debug');
  detach(program, file);
  let stalls = true;
  const url = await debuginfod(t, (request, response) => {
    if (request.url !== `/buildid/${buildId(program)}/debuginfo`)
      return response.writeHead(404).end();
    const bytes = readFileSync(file);
    response.writeHead(200, { 'content-length': bytes.length }).write(bytes.subarray(0, 100));
    if (!stalls) response.end(bytes.subarray(100));
  });
  const script = ['--batch', ...commands('b fib', 'run', 'p n'), program];
  assert.match((await ldb(script)).stdout, /no debug information/);

  process.env.DEBUGINFOD_URLS = url;
  const d = await debug(t, program, { isInteractive: true });
  delete process.env.DEBUGINFOD_URLS;
  await d.until(() => d.reports.some(({ record }) => /^downloading/.test(record.text)));
  assert.match(
    await d.text('downloads'),
    /downloading debug information for program: 0.0 of 0.0 MB/,
  );
  await d.do('downloads cancel');
  await d.until(() => d.reports.some(({ record }) => /cancelled/.test(record.text)));

  stalls = false;
  assert.match(
    (await ldb(script, { env: { DEBUGINFOD_URLS: url, XDG_CACHE_HOME: scratch() } })).stdout,
    /short n = 10\n$/,
  );
});

test('sources that have moved, are newer, or share a name', async (t) => {
  const old = scratch();
  const sources = [
    writeFile('a/util.c', 'int a(void) {\n  return 1;\n}\n', old),
    writeFile('b/util.c', 'int a(void);\nint main(void) { return a() - 1; }\n', old),
  ];
  const program = fresh('gcc -g', sources);
  const moved = `${old}-moved`;
  renameSync(old, moved);
  const d = await debug(t, program);
  assert.match(await d.error('b util.c:2'), /ambiguous.*a\/util.c or .*b\/util.c/);
  await d.do('b a/util.c:2', 'run');
  assert.match(await d.error('list'), /cannot find/);
  assert.match(await d.text(`directory ${moved}`, 'list'), /\* +2 +return 1;/);
  assert.match(await d.text('up', 'list'), /\* +2 +int main/);
  utimesSync(join(moved, 'b/util.c'), new Date(), new Date(Date.now() + 60_000));
  assert.match(
    await d.text('directory', `set substitute-path ${old} ${moved}`, 'f 1', 'list'),
    /newer than the program[\s\S]*int main/,
  );
});

test('a source is named by the path that it has here, whatever was recorded', async (t) => {
  const root = scratch();
  const source = writeFile('src/mapped.c', 'int main(void) {\n  return 0;\n}\n', root);
  mkdirSync(join(root, 'build'));
  const relative = compile(
    source,
    `gcc -g -ffile-prefix-map=${root}=.`,
    join(root, 'build/mapped'),
  );
  const d = await debug(t, relative);
  assert.equal(await d.line(`b ${source}:2`, 'run'), 2);
  const elsewhere = await debug(t, fresh(`gcc -g -ffile-prefix-map=${root}=/usr/src/none`, source));
  assert.match(await elsewhere.error(`b ${source}:2`), /no source file/);
  assert.equal(
    await elsewhere.line(`set substitute-path /usr/src/none ${root}`, `b ${source}:2`, 'run'),
    2,
  );
});

test('stabs are named as what cannot be read', needs('tcc'), async (t) => {
  const d = await debug(t, undefined);
  assert.match(await d.text(`target ${fresh('tcc -g', FIB)}`), /stabs, which ldb does not read/);
  assert.doesNotMatch(await d.error('b fib.c:5'), /with -g/);
});

test('a unit that cannot be read is reported', async (t) => {
  const program = fresh('gcc -g', FIB);
  const offset = /\.debug_info +PROGBITS +\w+ (\w+)/.exec(tool('readelf', '-SW', program))[1];
  const bytes = readFileSync(program);
  bytes.writeUInt16LE(6, Number.parseInt(offset, 16) + 4);
  const d = await debug(t, writeFile('future', bytes));
  await d.attempt('b fib');
  assert.ok(d.reports.some(({ record }) => /is in DWARF 6/.test(record.text)));
});

test('frames of C++ have names, files and lines', needs('g++'), async (t) => {
  const source = writeFile(
    'mixed.cc',
    `#include <algorithm>\n#include <string>\n#include <vector>
    extern "C" int plain(int n) { return n; }
    namespace shop { struct Cart { std::vector<std::string> items{"b", "a"};
      void sort(const std::string &why) { std::sort(items.begin(), items.end(), [&](auto &a, auto &b) { return plain(a < b); }); } }; }
    int main() { shop::Cart().sort("now"); }`,
  );
  const d = await debug(t, compile(source, 'g++ -g'), 'b plain', 'run');
  const frames = await d.frames();
  assert.ok(frames.every((frame) => frame.function && frame.file && frame.line));
  assert.deepEqual(
    frames.slice(-2).map((frame) => `${frame.function}:${frame.line}`),
    ['shop::Cart::sort:6', 'main:7'],
  );
  assert.doesNotMatch(await d.text('T'), /internal error/);
});
