// What a core file leaves out, and cores with more segments than a header can count.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, scratch, writeFile } from '../support/programs.ts';

const program = compile(
  writeFile(
    'mapper.c',
    `#include <fcntl.h>
    #include <sys/mman.h>
    long untouched[1 << 18];
    int changed = 1;
    char *private, *shared, *writable, *fresh;
    int main(void) {
      int file = open("text", O_RDWR);
      private = mmap(0, 8192, PROT_READ, MAP_PRIVATE, file, 4096);
      shared = mmap(0, 4096, PROT_READ, MAP_SHARED, file, 0);
      writable = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 4096);
      fresh = mmap((void *)0x20000000, 1 << 20, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      changed = 2;
      __builtin_trap();
    }`,
  ),
);

const makesCores = /^core/.test(readFileSync('/proc/sys/kernel/core_pattern', 'utf8'));
const withCores = { skip: !makesCores && 'the kernel writes its cores elsewhere' };

function crash(filter = '0x33') {
  const cwd = scratch();
  const text = writeFile('text', `${'first page'.padEnd(4096, '\0')}second page`, cwd);
  const script = `ulimit -c unlimited; echo ${filter} >/proc/self/coredump_filter; exec "$0"`;
  spawnSync('sh', ['-c', script, program], { cwd });
  return {
    text,
    core: join(
      cwd,
      readdirSync(cwd).find((name) => name.startsWith('core')),
    ),
  };
}

test('mapped files, and pages that were never written', withCores, async (t) => {
  const { core, text } = crash();
  const d = await debug(t, undefined, `core ${core}`);
  await d.expectValues({
    changed: '2',
    'untouched[200000]': '0',
    private: /"second page"$/,
    shared: /"first page"$/,
    writable: /"second page"$/,
    'private[4096]': /cannot read memory/,
  });
  assert.match(await d.text('p fresh[500000]'), /never written, unless[\s\S]*= 0 /);

  utimesSync(text, new Date(), new Date(Date.now() + 60_000));
  assert.match(await d.text(`core ${core}`, 'p shared'), /text is newer than/);
  rmSync(text);
  assert.match(await d.text(`core ${core}`, 'p shared'), /unreadable/);
});

test('a core that was filtered gives no stale or made-up data', withCores, async (t) => {
  const d = await debug(t, undefined, `core ${crash('0x10').core}`);
  await d.expectValues({
    changed: /cannot read memory/,
    'untouched[200000]': /cannot read memory/,
  });
});

test('a core whose count of segments is in its first section header', withCores, async (t) => {
  const core = readFileSync(crash().core);
  const [SEGMENT, SECTION, ADDED] = [56, 64, 66_000];
  const [at, count] = [Number(core.readBigUInt64LE(32)), core.readUInt16LE(56)];
  const added = Buffer.alloc(ADDED * SEGMENT);
  for (let i = 0; i < ADDED; i++) {
    added.writeUInt32LE(1, i * SEGMENT);
    added.writeBigUInt64LE(BigInt(2 ** 32 + i * 8192), i * SEGMENT + 16);
    added.writeBigUInt64LE(4096n, i * SEGMENT + 40);
  }
  const segments = Buffer.concat([added, core.subarray(at, at + count * SEGMENT)]);
  const section = Buffer.alloc(SECTION);
  section.writeUInt32LE(1, 32);
  section.writeUInt32LE(ADDED + count, 44);
  core.writeBigUInt64LE(BigInt(core.length), 32);
  core.writeBigUInt64LE(BigInt(core.length + segments.length), 40);
  for (const [i, field] of [0xffff, SECTION, 1, 0].entries()) core.writeUInt16LE(field, 56 + 2 * i);
  const path = writeFile('core', Buffer.concat([core, segments, section]));
  const d = await debug(t, undefined, `core ${path}`);
  assert.deepEqual([await d.functions(), await d.value('changed')], [['main'], '2']);
});
