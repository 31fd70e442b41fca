// Blocks and the user's own commands: what they do beside GDB, and what a bad one does not do.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug as library } from '../../src/index.ts';
import { assertLikeGdb } from '../support/beside-gdb.ts';
import { commands, ldb } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, writeFile } from '../support/programs.ts';

const program = compile('scripted.c', 'gcc -g -pthread');

test('a script does what it does in GDB', needs('gdb'), () =>
  assertLikeGdb(
    program,
    String.raw`
set pagination off
set confirm off
set height 0
set language c
init-if-undefined $step = 2
init-if-undefined $step = 50
define walk
  set $item = $arg0
  while $item
    printf "@item %d %-6s|%5.2f\n", $item->id, $item->label, $item->weight
    set $item = $item->next
  end
end
document walk
  if this were run, it would fail
end
define sum
  set $i = 0
  set $sum = 0
  while $i < $argc
    eval "set $sum = $sum + $arg%d", $i
    set $i = $i + 1
  end
  p $sum
end
define factorial
  if $arg0 <= 1
    set $product = 1
  else
    eval "factorial %d", $arg0 - 1
    set $product = $product * $arg0
  end
end
define say
  printf "@say %s %c\n", $arg0, $arg1
end
define hook-next
  set $nexts = $nexts + 1
end
alias plus = sum 100
set $nexts = 0
start
walk &items[0]
sum 1 (2+3) limit
plus 1
fact 10
p $product
say "two words" ' '
if 0
  set var total = 99
else
  # a comment, and a line that is continued
  set var total = total + \
    $step
end
set $n = 0
while 1
  set $n = $n + 1
  if $n % 2
    loop_continue
  end
  set $k = 0
  while 1
    if ++$k == $n
      loop_break
    end
  end
  echo @pair\040
  output $n
  echo \t\"and\"\040
  output/x $k * 8
  echo \n
  if twice($n) > 10
    loop_break
  end
end
while $nexts < 3
  next
end
p $nexts
p total
continue
`,
  ),
);

test('blocks', async (t) => {
  const d = await debug(t, program, 'start');
  const errorsOf = async (script) =>
    (await d.attempt(`source ${writeFile('script', script.replaceAll(' / ', '\n'))}`))
      .filter(({ record }) => record.type === 'error')
      .map(({ record }) => record.message.replace(/^.*script:/, ''));

  await t.test('one that cannot be read runs nothing, and the file goes on after it', async () => {
    const SET = 'set var total = 99';
    for (const [script, error] of [
      [`if / ${SET} / end`, /^1: if needs a condition/],
      [`if 1 / ${SET} / while / end / ${SET} / end`, /^3: while needs a condition/],
      [`if 1 / ${SET} / else / else / end`, /^4: this if has an else already/],
      [`if 1 / ${SET} / else if 1 / end`, /^3: nothing can follow else/],
      [`while total < 1 / ${SET} / else / end`, /^3: else cannot be part of while/],
      [`if (( / ${SET} / else / ${SET} / end`, /^1: column/],
      [`python / ${SET} / if x: / end`, /^1: ldb lacks GDB's python/],
      [`compile code / ${SET} / end`, /^1: ldb lacks GDB's compile/],
      [`actions / while-stepping 2 / end / ${SET} / end`, /^1: ldb lacks GDB's actions/],
      [`commands 77 / ${SET} / end`, /^1: there is no breakpoint 77/],
      [`define two words / ${SET} / end`, /^1: two words cannot be/],
      [`whlie 0 / ${SET} / end`, /^1: unknown command whlie; nothing was run/],
      [`if 0 / fi 1 / end / ${SET} / end`, /^2: unknown command fi; nothing was run/],
    ]) {
      const errors = await errorsOf(`set $after = 0\n${script} / set $after = 1`);
      assert.equal(errors.length, 1, `${script}: ${errors}`);
      assert.match(
        errors[0].replace(/^\d+/, (line) => line - 1),
        error,
      );
      await d.expectValues({ total: '0', $after: '1' });
    }
    assert.match((await errorsOf(`if 1 / ${SET}`))[0], /^1: if has no end/);
    assert.equal(await d.value('total'), '0');
  });

  await t.test('an error ends every block that it is in, and is told once', async () => {
    const errors = await errorsOf(
      'define risky / p $arg0 / set $n = 50 / end / set $n = 0 / ' +
        'while ++$n < 5 / risky absent / set $n = 60 / end / risky / loop_break',
    );
    assert.equal(errors.length, 3);
    assert.match(errors[0], /^2: .*nothing is named absent/);
    assert.match(errors[1], /there is no \$arg0/);
    assert.match(errors[2], /loop_break is outside any while/);
    assert.equal(await d.value('$n'), '1');
    assert.deepEqual(await errorsOf('define again / again / end / again'), [
      '2: commands are nested too deeply',
    ]);
  });

  await t.test('at a prompt, lines are kept until the end, or until Ctrl-C', async () => {
    const { session } = d;
    const prompts = [];
    for (const line of ['if 1', 'while 0', 'end', 'set $n = 7']) {
      assert.ok(session.runsAtOnce(line));
      assert.deepEqual(await d.do(line), []);
      prompts.push(session.status.prompt);
    }
    assert.deepEqual(prompts, ['  >', '    >', '  >', '  >']);
    await session.inTurn((runNow) => runNow('set $key = 1')); // as a key on the full screen does
    await d.do('end', 'if 1', 'set $n = 8');
    session.interrupt();
    assert.match(await d.error('end'), /outside any block/);
    await d.expectValues({ $n: '7', $key: '1' });
  });

  await t.test('Ctrl-C ends an endless loop, and a call in its condition', async () => {
    for (const [script, sign, error] of [
      ['echo looping\\n / while 1 / end', 'looping', /interrupted/],
      ['set var is_held = 1 / while 1 / echo running\\n / c / end', 'running', /interrupted/],
    ]) {
      const errors = errorsOf(script);
      await d.until(() => d.reports.some(({ record }) => record.text === sign));
      d.session.interrupt();
      assert.match((await errors).join(), error);
    }
    const errors = errorsOf('while stall() / end');
    await d.untilOutput('stalled');
    d.session.interrupt();
    assert.match((await errors).join(), /the call stopped \(interrupt\) and was unwound/);
  });

  await t.test("the user's commands have help, and can be shown", async () => {
    const definition = 'define greet\n  if $argc\n    echo hi\\n\n  else\n    q\n  end\nend';
    await d.do(definition, 'document greet\nSays hi.\nend');
    assert.equal(await d.text('show user greet'), definition);
    assert.match(await d.text('help greet'), /Says hi\./);
    assert.match(await d.text('help'), /Your own .*greet/);
    assert.deepEqual((await d.session.complete('gree')).words, ['greet']);
    assert.equal(await d.text('greet you'), 'hi');
    assert.equal(d.session.repeated, 'greet you');
    assert.match(await d.error('define hook-nothing\nend'), /would never run/);
  });
});

test('a block can come by -x, through a pipe, or from the library', async () => {
  const block = ['set $i = 0', 'while $i++ < 2', 'printf "<%d>", $i', 'end', 'echo \\n'];
  assert.equal((await ldb(['--batch', ...commands(...block)])).stdout, '<1><2>\n');

  const piped = await ldb([], { input: `${block.join('\n')}\nif 1\necho never\n` });
  assert.match(piped.stdout, /^ {2}> printf.*\n {2}> end\n<1><2>\n/m);
  assert.match(piped.stderr, /if has no end/);
  assert.doesNotMatch(piped.stdout, /^never/m);
  assert.equal((await ldb(['--batch', ...commands('if 1', 'echo never')])).status, 1);

  const session = await library();
  try {
    await session.command(block[0]);
    assert.deepEqual(await session.command(block.slice(1, 4).join('\n')), [
      { type: 'message', text: '<1><2>', printed: true },
    ]);
    await assert.rejects(session.command('if 1\np absent\nend'), /no program is loaded/);
  } finally {
    await session.close();
  }
});

test('outside a block, echo and output are as they were released', async (t) => {
  const d = await debug(t, program);
  const script = writeFile('script', 'echo one\necho two\\n\necho\noutput limit');
  const records = (await d.do(`source ${script}`)).map(({ record }) => [record.type, record.text]);
  assert.deepEqual(records, [
    ['message', 'one'],
    ['message', 'two'],
    ['message', ''],
    ['value', '6'],
  ]);
});
