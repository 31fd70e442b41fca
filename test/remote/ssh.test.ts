// A real sshd on loopback.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, LDB, ldb } from '../support/cli.ts';
import { compile, FIB, needs, scratch, tool, writeFile } from '../support/programs.ts';
import { inTerminal } from '../support/terminal.ts';

const NEEDS = needs('openssh-server', 'openssh-client');

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Gives the arguments with which ssh logs in to it. */
async function sshd(t) {
  const [folder, port] = [scratch(), await freePort()];
  const key = join(folder, 'key');
  tool('ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', key);
  const kept = ['TMPDIR', 'XDG_CACHE_HOME', 'XDG_CONFIG_HOME', 'XDG_STATE_HOME'].map(
    (name) => `${name}=${process.env[name]}`,
  );
  const settings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${key}`,
    `AuthorizedKeysFile ${key}.pub`,
    'StrictModes no',
    'PidFile none',
    'PasswordAuthentication no',
    `SetEnv HOME=${folder} LANG=C.UTF-8 ${kept.join(' ')}`,
  ];
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  await background(t, '/usr/sbin/sshd', [
    '-De',
    '-f',
    writeFile('config', settings.join('\n'), folder),
  ]).seen(/listening/);
  const options = [
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    'LogLevel=ERROR',
    'BatchMode=yes',
  ];
  return [
    '-F',
    'none',
    '-i',
    key,
    '-p',
    String(port),
    ...options.map((each) => `-o${each}`),
    `${userInfo().username}@127.0.0.1`,
  ];
}

test(
  'the full screen over ssh, the client killed, a new login, and ldb resume',
  NEEDS,
  async (t) => {
    const login = await sshd(t);
    const over = (...args) =>
      inTerminal(t, 'ssh', ['-t', ...login, process.execPath, LDB, ...args]);
    const first = over(compile(FIB));
    await first.shows('q quit');
    await first.type(':b fib\rr', /stopped +breakpoint 1/);
    await first.type('nn', /fib\.c:12/);
    await first.type(':p fib(3)\r', '1 suspended call');
    first.child.kill('SIGKILL');

    const second = over('resume');
    await second.shows('1 suspended call', 'fib(3)');
    await second.type('c', 'void fib(3) = (void)');
    await second.type('c', 'exited with code 0', '34 55');
    second.child.write('q');
    assert.equal((await second.exited).exitCode, 0);
  },
);

test(
  'one command installs the tracer over ssh, and its line then debugs there',
  NEEDS,
  async (t) => {
    const command = `ssh ${(await sshd(t)).join(' ')}`;
    const [, address] = /--connect '(.*)'/.exec((await ldb(['nub', '--install', command])).stdout);
    const { stdout } = await ldb([
      '--batch',
      '-x',
      'b fib',
      '-x',
      'c',
      '--connect',
      address.replace('PROGRAM', `${compile(FIB)} 6`),
    ]);
    assert.match(stdout, /void fib\(short n = 6\)/);
  },
);
