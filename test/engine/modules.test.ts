// Each module is read from the file that the process has loaded, and from no other.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  cpSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../../src/base/paths.ts';
import { buildTracer } from '../../src/wire/nub/build.ts';
import { background, commands } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { buildGuest, buildHost, startHost } from '../support/hosts.ts';
import {
  compile,
  FIB,
  fixture,
  lineOf,
  needs,
  scratch,
  tool,
  writeFile,
} from '../support/programs.ts';

const VISIT = lineOf('guest.c', 'visit');
const NO_ID = 'gcc -g -Wl,--build-id=none';
const AS_ROOT = {
  skip: spawnSync('unshare', ['-mpf', 'true']).status !== 0 && 'needs to make namespaces',
};
const shared = buildHost();

const warnings = (d) =>
  d.reports.map(({ record }) => record.text ?? '').filter((text) => text.startsWith('warning'));

/** Stops in the library's first build, and lets the host show that it has come to no harm. */
async function checkVisit(d, host) {
  await d.do('b visit');
  host.tell('visit');
  assert.equal(await d.line('c'), VISIT);
  assert.equal(await d.value('visits'), '100');
  await d.do('detach');
  assert.equal(await host.reply('visit'), 103);
}

for (const how of ['gcc -g', NO_ID]) {
  test(`a program and a library rebuilt since they started, by ${how}`, AS_ROOT, async (t) => {
    const { program, library } = buildHost(how);
    const host = await startHost(t, program);
    buildGuest(library, 2, how);
    compile(FIB, how, program);
    const d = await debug(t, undefined, `attach ${host.pid}`);
    assert.equal(d.session.status.prompt, 'ldb host (stopped) >');
    await checkVisit(d, host);
    assert.deepEqual(warnings(d), []);
  });
}

test('a container with its own library, debug file, source and process ids', AS_ROOT, async (t) => {
  const { folder, program, library } = buildHost();
  const text = readFileSync(fixture('guest.c'), 'utf8');
  const source = writeFile('guest.c', text.replace('/* visit */', '/* contained */'), folder);
  compile(source, 'gcc -g -shared -fPIC', library);
  tool('objcopy', '--only-keep-debug', library, `${library}.debug`);
  tool('objcopy', '--strip-debug', `--add-gnu-debuglink=${library}.debug`, library);
  const inside = scratch();
  cpSync(folder, inside, { recursive: true });
  for (const path of [program, `${library}.debug`]) rmSync(path);
  writeFileSync(source, text);
  buildGuest(library, 2);
  const script = `mount --bind ${inside} ${folder} && exec ${program}`;
  const host = await startHost(t, 'unshare', ['-mpf', '--kill-child', 'sh', '-c', script]);
  const pid = Number(readFileSync(`/proc/${host.pid}/task/${host.pid}/children`, 'utf8'));
  const d = await debug(t, undefined, `attach ${pid}`);
  assert.match(await d.text('list visit'), /contained/);
  await checkVisit(d, host);
  assert.deepEqual(warnings(d), []);
});

test('a chroot, whose dynamic linker is behind an absolute link', AS_ROOT, async (t) => {
  const { folder, program, library } = buildHost();
  const jail = scratch();
  const needed = tool('ldd', program).match(/\/\S+/g);
  for (const path of [program, ...needed]) cpSync(path, jail + path, { dereference: true });
  const linker = needed.find((path) => /ld-/.test(path));
  renameSync(jail + linker, `${jail}/real-linker`);
  tool('ln', '-s', '/real-linker', jail + linker);
  buildGuest(library, 2);
  const host = await startHost(t, 'chroot', [jail, program]);
  const d = await debug(t, undefined, `attach ${host.pid}`);
  assert.ok((await d.text('info sharedlibrary')).includes(`  ${folder}/libguest.so`));
  await checkVisit(d, host);
  assert.deepEqual(warnings(d), []);
});

test(
  'a user who cannot open the mapped file gets one warning, and the image',
  AS_ROOT,
  async (t) => {
    const { folder, program, library } = buildHost();
    const home = scratch();
    for (const part of ['dist', 'nub', 'src/ps/lib', 'package.json'])
      cpSync(packageFile(part), join(home, part), { recursive: true });
    const tracer = await buildTracer();
    cpSync(tracer, join(home, relative(process.env.XDG_CACHE_HOME, tracer)));
    tool('chown', '-R', '65534', home);
    const root = dirname(folder);
    for (const each of [folder, root, process.env.LDB_TEST_FOLDER ?? root]) chmodSync(each, 0o755);
    const env = { PATH: process.env.PATH, HOME: home, TMPDIR: home, XDG_CACHE_HOME: home };
    const user = { uid: 65534, gid: 65534, env };
    const host = await startHost(t, program, [], user);
    host.tell('wait');
    await host.seen(/inside/);
    buildGuest(library, 2);
    const script = commands('t', 'p (int) visits', 'b visit', 'c');
    const args = [join(home, 'dist/ldb.cjs'), '--batch', ...script, '-p', String(host.pid)];
    const debugging = background(t, process.execPath, args, user);
    await debugging.seen(/break \[1\]/);
    host.tell('\nvisit');
    await debugging.closed;
    const said = debugging.written();
    assert.deepEqual(said.match(/warning: .*/g), [
      `warning: ${library} is not the build that the process has loaded, and is not used; ` +
        'reading its code and exported names from memory',
    ]);
    assert.match(
      said,
      /<visit\+0x\w+>.*\n.*<obey[\s\S]*visits = 101\n[\s\S]*=> break \[1\] at visit/,
    );
    assert.equal(await host.reply('visit'), 104);
  },
);

test('a PROGRAM is used if the process runs a stripped copy of it, and otherwise not', async (t) => {
  const stripped = join(shared.folder, 'stripped');
  tool('strip', '-o', stripped, shared.program);
  const host = await startHost(t, stripped);
  const right = await debug(t, shared.program, `attach ${host.pid}`);
  assert.equal(await right.value('count'), '0');
  await right.do('detach');
  const wrong = await debug(t, compile(FIB), 'b fib', `attach ${host.pid}`);
  assert.match(warnings(wrong).join(), /fib is not the build that process \d+ runs/);
  await checkVisit(wrong, host);
});

test('a library in three namespaces is three modules, each with its own data', async (t) => {
  const host = await startHost(t, shared.program);
  const d = await debug(t, undefined, `attach ${host.pid}`, 'b visit');
  const isolate = `isolate ${shared.library}`;
  host.tell(['visit', 'visit', isolate, 'call', 'call', isolate, 'call'].join('\n'));
  const seen = [];
  for (let stop = 0; stop < 5; stop++) seen.push(await d.do('c').then(() => d.value('visits')));
  assert.deepEqual(seen, ['100', '101', '100', '101', '100']);
  assert.equal((await d.text('info sharedlibrary')).match(/libguest/g).length, 3);
});

for (const how of ['gcc -g', NO_ID]) {
  test(`a library rebuilt between two dlopens, with and without a trap, by ${how}`, async (t) => {
    const host = await startHost(t, shared.program);
    const plugin = buildGuest(join(scratch(), 'plugin.so'), 2, how);
    await host.ask(`open ${plugin}`);
    const d = await debug(t, undefined, `attach ${host.pid}`);
    assert.equal(await d.value('sizeof ballast'), '16');
    const reload = async (build) => {
      const running = d.do('c');
      await host.ask('close');
      buildGuest(plugin, build, how);
      await host.ask(`open ${plugin}`);
      return { running };
    };
    const { running } = await reload(3);
    d.session.interrupt();
    await running;
    assert.equal(await d.value('sizeof ballast'), '24');

    await d.do('b visit');
    const again = await reload(4);
    host.tell('call');
    await again.running;
    assert.equal(await d.value('visits'), '400');
    await d.do('detach');
    assert.equal(await host.reply('call'), 403);
  });
}

test('a library opened by a relative path is found after the program has moved', async (t) => {
  const cwd = dirname(buildGuest(join(scratch(), 'plugin.so'), 2));
  const elsewhere = dirname(buildGuest(join(scratch(), 'plugin.so'), 3));
  const host = await startHost(t, shared.program, [], { cwd });
  await host.ask('open ./plugin.so');
  await host.ask(`cd ${elsewhere}`);
  assert.equal(
    await (await debug(t, undefined, `attach ${host.pid}`)).value('sizeof ballast'),
    '16',
  );
});

test("an unloaded library's traps leave alone what is mapped in its place", async (t) => {
  const host = await startHost(t, shared.program);
  await host.ask(`open ${buildGuest(join(scratch(), 'plugin.so'), 2)}`);
  const d = await debug(
    t,
    undefined,
    `attach ${host.pid}`,
    'b visit if n > 5',
    'b sway',
    'b await_line',
  );
  host.tell('reuse\n');
  await d.do('c', 'detach');
  assert.equal(await host.reply('reuse'), 0);
});

test('a library rebuilt between runs, and a program that execs its own new build', async (t) => {
  const { folder, program, library } = buildHost();
  const input = writeFile('input', 'visit\n');
  const d = await debug(t, program, 'b visit', `run < ${input}`);
  buildGuest(library, 2);
  await d.do('run');
  assert.equal(await d.value('visits'), '200');
  await d.do('kill');

  const host = await startHost(t, program);
  await d.do(`attach ${host.pid}`, 'b main');
  compile('host.c', `gcc -g -Dcount=tally -L${folder} -lguest -Wl,-rpath,${folder}`, program);
  host.tell(`exec ${program}`);
  assert.equal((await d.stop('c')).frame.function, 'main');
  assert.equal(await d.value('tally'), '0');
});

test('no trap goes inside an instruction that the program has written itself', async (t) => {
  const host = await startHost(t, shared.program);
  await host.ask('patch');
  const d = await debug(t, undefined, `attach ${host.pid}`, 'b answer', 'b fflush');
  assert.match(
    warnings(d).join(),
    /^warning: break \[1\] is not planted at \w+, where the code has/,
  );
  const running = d.do('c');
  assert.equal(await host.ask('visit'), 108);
  d.session.interrupt();
  await running;
});

test('a file with the right build id and other code is passed over', AS_ROOT, async (t) => {
  const how = 'gcc -g -Wl,--build-id=0x1234567812345678';
  const { program, library } = buildHost(how);
  const host = await startHost(t, program);
  buildGuest(library, 2, how);
  await checkVisit(await debug(t, undefined, `attach ${host.pid}`), host);
});

test('a nub at the end of a pipe sends its program, and a rebuilt library is refused', async (t) => {
  const { program, library } = buildHost();
  const host = await startHost(t, program);
  buildGuest(library, 2);
  compile(FIB, 'gcc -g', program);
  const nub = await buildTracer();
  const d = await debug(t, undefined, `connect |${nub} -p ${host.pid}`, 'b visit');
  assert.equal(warnings(d).length, 1);
  assert.match(warnings(d)[0], /libguest.so is not the build/);
  host.tell('visit');
  await d.do('c', 'b answer', 'c');
  assert.deepEqual((await d.functions()).slice(0, 3), ['answer', 'visit', 'obey']);
  await d.do('detach');
  assert.equal(await host.reply('visit'), 103);
});

test('a stub that runs another build is refused', needs('gdbserver'), async (t) => {
  const copy = join(shared.folder, 'copy');
  copyFileSync(shared.program, copy);
  const remote = `remote |gdbserver - ${copy}`;
  assert.match(
    await (await debug(t, compile(FIB))).error(remote),
    /fib is not the build that the stub/,
  );
  const d = await debug(t, shared.program, remote, 'b main');
  assert.equal((await d.stop('c')).frame.function, 'main');
  await d.do('kill');
});

test("a library's variable is the one that its code is bound to", async (t) => {
  const user = writeFile('user.c', 'extern int visits;\nint sway(long by) { return visits; }\n');
  const entry = writeFile(
    'entry.c',
    'int visits = 7;\nint visit(void) { return sway(visits++); }\n',
  );
  const plugin = compile([user, entry], 'gcc -g -shared -fPIC');
  const host = await startHost(t, shared.program);
  const d = await debug(t, undefined, `attach ${host.pid}`, 'b sway');
  // In the first namespace the host's own library has the name already; in another it does not.
  for (const verb of ['open', 'isolate']) {
    host.tell(`${verb} ${plugin}\ncall`);
    await d.do('c');
    const shown = [await d.value('visits'), await d.do('up').then(() => d.value('visits'))];
    const { returned } = await d.stop('down', 'finish');
    assert.deepEqual(shown, [returned.text, returned.text]);
    assert.equal(returned.text, verb === 'open' ? '101' : '8');
  }
});
