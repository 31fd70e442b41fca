// No command succeeds while ignoring part of its input, and GDB's that ldb lacks are named.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findTopic, INFO_TOPICS } from '../../src/engine/commands/info.ts';
import { LACKED_COMMANDS, LACKED_TOPICS } from '../../src/engine/commands/lacking.ts';
import { COMMANDS, findCommand } from '../../src/engine/commands/table.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, tool, writeFile } from '../support/programs.ts';

const program = compile(
  writeFile('sizes.c', 'int width, height[2], logging, listsize, pag; int main(void) {}'),
);

test('options and arguments', async (t) => {
  const d = await debug(t, program, 'start');

  await t.test('a command that takes nothing refuses words and formats', async () => {
    const bare = (items) => items.filter(({ usage }) => !usage).map(({ names }) => names[0]);
    for (const name of [...bare(COMMANDS), ...bare(INFO_TOPICS).map((each) => `info ${each}`)])
      for (const extra of [' word', ' /x'])
        assert.match(await d.error(name + extra), /takes no arguments/, name);
    await d.do('pwd # but a comment is no argument');
  });

  await t.test('so do set and show', async () => {
    for (const line of [
      'show args please',
      'set pagination maybe',
      'set height tall',
      'set step-by line point',
      'set substitute-path a b c',
      'set debug-file-directory a b',
      'set logging file a b',
      'set print nonsense on',
      'set version 2',
      'unset env A B',
      'source a b',
      'downloads now',
    ])
      await d.error(line);
  });

  await t.test("GDB's settings are taken only if ldb then does as they say", async () => {
    await d.do('set pag off', 'set width 0', 'set history save on', 'set non-stop 0');
    assert.match(await d.error('set non-stop on'), /lacks GDB's set non-stop on: all threads/);
    assert.match(await d.error('set language rust'), /lacks/);
    assert.equal(await d.text('set p elem 7', 'show print elements'), 'print elements  7');
    assert.match(await d.error('set pr e 7'), /may be/);
  });

  await t.test('a variable with the name of a new option is still assigned to', async () => {
    await d.do('set width = 1', 'set height[1]=2', 'set logging += 3', 'set listsize ++');
    await d.do('set pag=4', 'set ArrayLimit = 5');
    await d.expectValues({ width: '1', height: '{0, 2}', logging: '3', listsize: '1', pag: '4' });
    assert.equal(await d.text('show ArrayLimit'), 'ArrayLimit  5');
  });

  await t.test('help goes into topics and options, and apropos searches it', async () => {
    assert.match(await d.text('help info locals'), /^info locals/);
    assert.match(await d.text('help set logging file'), /^set logging file FILE\n/);
    assert.match(await d.text('help breakpoints'), /dprintf LOCATION/);
    assert.match(await d.text('apropos shell'), /^ +shell .*\n +pipe /);
    assert.match(await d.error('help python'), /lacks GDB's python/);
  });
});

test(
  "each of GDB's commands, topics and settings is here or is said to be lacking",
  needs('gdb'),
  async (t) => {
    const d = await debug(t, program);
    const names = tool('gdb', '-nx', '-batch', '-ex', 'help all')
      .split('\n')
      .flatMap((line) => /^(\S.*?) -- /.exec(line)?.[1].split(', ') ?? []);
    const isKnown = (find, word) => {
      try {
        return !!find(word);
      } catch ({ message }) {
        return /ldb lacks/.test(message);
      }
    };
    const unknown = names.filter((name) => {
      const [word, topic, more] = name.split(' ');
      if (topic === undefined) return word !== 'end' && !isKnown(findCommand, word);
      return word === 'info' && !more && !isKnown(findTopic, topic);
    });
    const isGroup = (name) => names.some((other) => other.startsWith(`${name} `));
    for (const name of names.filter((each) => each.startsWith('show ') && !isGroup(each))) {
      const [{ record }] = await d.attempt(name);
      if (/there is no option|takes no/.test(record.message)) unknown.push(name);
    }
    assert.ok(names.length > 500);
    assert.equal(unknown.join(', '), '');
  },
);

test('nothing is said to be lacking that is here', () => {
  for (const { names } of LACKED_COMMANDS)
    assert.throws(() => findCommand(names[0]), /lacks/, names[0]);
  for (const { names } of LACKED_TOPICS)
    assert.throws(() => findTopic(names[0]), /lacks/, names[0]);
});
