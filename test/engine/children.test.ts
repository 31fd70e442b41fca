// fork, vfork, exec, libraries that come and go, and a program that is rebuilt.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs, writeFile } from '../support/programs.ts';

const program = compile('children.c');
const plugin = compile('plugin.c', 'gcc -g -shared -fPIC');
const line = (marker) => lineOf('children.c', marker);

for (const mode of ['fork', 'vfork', 'spawn']) {
  test(`a child of ${mode} does not die of our traps, and can be followed`, async (t) => {
    const d = await debug(t, program, 'b shared', 'b execve', `run ${mode}`);
    assert.equal(await d.value('n'), '7');
    await d.exits(8, 'c');
    await d.do('d 2', 'set follow-fork-mode child', 'run');
    assert.equal(await d.value('n'), '6');
    await d.exits(7, 'c');
  });
}

test('breakpoints are set again after exec, even by way of another program', async (t) => {
  const d = await debug(t, program, 'b shared');
  for (const mode of ['exec', 'other']) {
    assert.match(await d.text(`run ${mode}`), /is now running[\s\S]*shared\(int n = 6\)/);
    await d.exits(7, 'c');
  }
});

for (const mode of ['fork', 'vfork', 'dlopen']) {
  test(`next and step over ${mode} stop on the next line`, async (t) => {
    const d = await debug(t, program, `b ${line(mode)}`);
    for (const command of ['n', 's'])
      assert.equal(await d.line(`run ${mode} ${plugin}`, command), line(`after ${mode}`));
  });
}

test('a breakpoint waits for dlopen, and survives dlclose and a new run', async (t) => {
  const d = await debug(t, program, 'b plugged', `b plugin.c:${lineOf('plugin.c', 'plugin') + 1}`);
  for (let run = 0; run < 2; run++) {
    await d.do(`run none ${plugin}`, 'c');
    await d.expectValues({ round: '0', visits: '41' });
    await d.do('c');
    assert.equal(await d.value('round'), '1');
    await d.exits(1, 'c', 'c');
    assert.deepEqual(await d.hits(), [2, 2]);
  }
});

for (const how of [
  'gcc -g',
  'gcc -g -Wl,-z,now -fcf-protection',
  'gcc -g -fno-plt',
  'clang -g -no-pie',
]) {
  test(`step goes through the linkage table, built by ${how}`, needs('clang'), async (t) => {
    const source = writeFile(
      'user.c',
      'int plugged(int);\nint main(void) {\n  plugged(1);\n  plugged(2);\n}\n',
    );
    const d = await debug(t, compile([source, plugin], how), 'start');
    for (const round of ['1', '2']) {
      assert.equal(await d.line('s'), lineOf('plugin.c', 'plugin'));
      assert.equal(await d.value('round'), round);
      if ((await d.line('finish')) === 3) await d.do('n');
    }
  });
}

test('after a rebuild, run reads the new symbols and source', async (t) => {
  const text = (padding, value) =>
    `${padding}int f(void) {\n  int v = ${value};\n  return v;\n}\nint main(void) { return f(); }\n`;
  const source = writeFile('again.c', text('', 1));
  const built = compile(source, 'gcc -g', source.replace('.c', ''));
  const d = await debug(t, built, 'b f', 'run');
  writeFile(source, text('int other(void) { return 5; }\n\n', 22), '/');
  compile(source, 'gcc -g', built);
  assert.match(await d.text('run'), /rebuilt[\s\S]*again.c:4/);
  assert.match(await d.text('list'), /\* +4 +int v = 22;/);
  await d.exits(22, 'c');
});

test('a library is known at a stop while the dynamic linker is still relocating it', async (t) => {
  const library = compile(
    writeFile(
      'resolver.c',
      `static int real(void) { return 1; }
       static void *pick(void) { __builtin_trap(); return real; }
       static int chosen(void) __attribute__((ifunc("pick")));
       int use(void) { return chosen(); }`,
    ),
    'gcc -g -shared -fPIC',
  );
  const user = writeFile('resolved.c', 'int use(void);\nint main(void) { return use(); }\n');
  const d = await debug(t, compile(user, `gcc -g -Wl,--no-as-needed ${library}`), 'run');
  assert.match(await d.text('bt'), /^\* 0 <pick:/);
});
