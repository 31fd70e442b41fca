// Every abbreviation that the release took still means the same.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  findNamed,
  RELEASED_COMMANDS,
  RELEASED_TOPICS,
} from '../../src/engine/commands/abbreviations.ts';
import { findTopic, INFO_TOPICS } from '../../src/engine/commands/info.ts';
import { COMMANDS, findCommand } from '../../src/engine/commands/table.ts';

/** Each word that the release took, with the name that it stood for, by the release's own rule. */
function* wordsOf(table) {
  for (const names of table) {
    for (const name of names) {
      yield [name, name];
      for (let length = 1; length < name.length; length++) {
        const word = name.slice(0, length);
        const begun = table.filter((other) => other.some((each) => each.startsWith(word)));
        if (begun.length === 1 && !names.includes(word)) yield [word, name];
      }
    }
  }
}

for (const [what, released, items, find] of [
  ['command', RELEASED_COMMANDS, COMMANDS, findCommand],
  ['info topic', RELEASED_TOPICS, INFO_TOPICS, findTopic],
]) {
  test(`every released abbreviation of each ${what} keeps its meaning`, () => {
    const words = [...wordsOf(released)];
    assert.ok(words.length > 100);
    for (const [word, name] of words) assert.ok(find(word).names.includes(name), word);
  });

  test(`no ${what} is hidden behind another's name or abbreviation`, () => {
    for (const item of items) for (const name of item.names) assert.equal(find(name), item, name);
  });
}

test('a new name takes only the abbreviations that were free', () => {
  const items = [...COMMANDS, { names: ['finalise'] }];
  const found = (word) => findNamed(word, items, RELEASED_COMMANDS)?.names[0];
  assert.deepEqual(['fini', 'fina', 'fi'].map(found), ['finish', 'finalise', undefined]);
  const crowded = [...COMMANDS, { names: ['watchdog'] }];
  assert.equal(findNamed('wa', crowded, RELEASED_COMMANDS).names[0], 'watch');
});
