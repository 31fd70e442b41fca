// The package, installed outside the checkout.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findOnPath, packageFile } from '../../src/base/paths.ts';
import { blocksIn } from '../support/manual.ts';
import { compile, FIB, needs, scratch, tool, writeFile } from '../support/programs.ts';

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const install = (cwd, ...args) =>
  run(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);

/** A repository of the files as they are now, committed or not. */
function repository() {
  const folder = scratch();
  const files = run(packageFile(), 'git', 'ls-files', '-coz', '--exclude-standard').split('\0');
  for (const file of files.filter((each) => each && existsSync(packageFile(each))))
    cpSync(packageFile(file), join(folder, file));
  for (const line of [
    'init -q',
    'add .',
    '-c user.name=test -c user.email=test@localhost commit -qm all',
  ])
    run(folder, 'git', ...line.split(' '));
  return folder;
}

function pathWithoutCompiler() {
  const folder = scratch();
  for (const name of ['node', 'cat', 'base64']) symlinkSync(findOnPath(name), join(folder, name));
  return folder;
}

/** Runs one of the README's blocks of commands, with npm's global folder at `prefix`. */
const runBlock = (script, cwd, prefix) =>
  execFileSync('bash', ['-ec', script], {
    cwd,
    env: {
      ...process.env,
      npm_config_prefix: prefix,
      npm_config_prefer_offline: 'true',
      PATH: `${prefix}/bin:${process.env.PATH}`,
    },
    encoding: 'utf8',
    stdio: 'pipe',
    input: '',
  });

function doesTheMainJob(command) {
  const lines = ['b fib', 'run', 'p fib(3)', 'assembly', 'unwind', 'd 1', 'c'].flatMap((line) => [
    '-x',
    line,
  ]);
  const env = { ...process.env, XDG_CACHE_HOME: scratch(), PATH: pathWithoutCompiler() };
  assert.match(
    execFileSync(command, ['--batch', ...lines, compile(FIB)], { env, encoding: 'utf8' }),
    /mov[\s\S]*unwound fib\(3\)[\s\S]*34 55/,
  );
}

test(
  "the README's commands tour the example, and install npm pack's file globally",
  needs('git'),
  () => {
    const prefix = scratch();
    const shown = runBlock(blocksIn('README.md', 'sh')[0], repository(), prefix);
    assert.match(shown, /=> unwound fib\(5\) <=[\s\S]*ldb fib \(disconnected\) > \n$/);
    const command = join(prefix, 'bin/ldb');
    doesTheMainJob(command);
    assert.match(
      tool('cat', join(prefix, 'lib/node_modules/ldb/dist/ldb.1')),
      /\.TH LDB 1[\s\S]*unwind/,
    );
    const completing = `${tool(command, 'completion', 'bash')}\nCOMP_WORDS=(ldb --con) COMP_CWORD=1; _ldb; echo $COMPREPLY`;
    assert.equal(tool('bash', '-c', completing), '--connect\n');
  },
);

test("the README's command installs from a git URL, globally", needs('git'), () => {
  const prefix = scratch();
  const script = blocksIn('README.md', 'sh')[1].replace('git+URL', `git+file://${repository()}`);
  runBlock(script, scratch(), prefix);
  doesTheMainJob(join(prefix, 'bin/ldb'));
});

test('from a git URL, as a dependency, with its types and its example', needs('git'), () => {
  const folder = scratch();
  writeFile('package.json', '{"type": "module"}', folder);
  install(folder, `git+file://${repository()}`);
  doesTheMainJob(join(folder, 'node_modules/.bin/ldb'));
  copyFileSync(packageFile('examples/calls.mjs'), join(folder, 'calls.mjs'));
  assert.equal(run(folder, process.execPath, 'calls.mjs', 'fib', compile(FIB)), 'fib < main\n');
  const typed = `import { debug } from 'ldb';
    for await (const event of (await debug('x')).events()) {
      if (event.type === 'stop') event.frame.pc.toUpperCase();
      // @ts-expect-error: only some records have a frame
      event.frame;
    }`;
  run(
    folder,
    packageFile('node_modules/.bin/tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    writeFile('typed.ts', typed, folder),
  );
});
