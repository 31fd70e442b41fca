// Stepping and stopping in optimised code, where statements share addresses and lose their code.

import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { exportTable } from '../../src/symbols/exported.ts';
import { debug } from '../support/debugger.ts';
import { compile, lineOf, needs, scratch, tool, writeFile } from '../support/programs.ts';

const line = (marker) => lineOf('statements.c', marker);
const lines = (...markers) => markers.map(line);
const starter =
  (how) =>
  (t, ...commands) =>
    debug(t, compile('statements.c', how), ...commands);

/** What `look` gives after each of some repeats of a command. */
async function after(d, command, times, look = ({ frame }) => frame.line) {
  const seen = [];
  while (seen.length < times) seen.push(await look(await d.stop(command)));
  return seen;
}

const where = ({ frame }) => `${frame.function}:${frame.line}`;
const places = (...pairs) => pairs.map(([name, marker]) => `${name}:${line(marker)}`);

for (const [how, packageName] of [
  ['gcc -g -O2', 'gcc'],
  ['clang -g -O2', 'clang'],
  ['clang-22 -g -O2', 'clang-22'],
]) {
  describe(how, needs(packageName), () => {
    const start = starter(how);

    test('next stops between inlined calls, and step enters each', async (t) => {
      const d = await start(t, `b ${line('row first')}`, 'run');
      assert.deepEqual(await after(d, 'n', 4), lines('row 1', 'row 2', 'row 3', 'row last'));
      await d.do(`b ${line('row 2')}`, 'run');
      assert.equal(where(await d.stop('c')), `in_a_row:${line('row 2')}`);
      assert.equal(await d.value('sink'), '1');
      assert.deepEqual(
        await after(d, 's', 3, where),
        places(['put', 'put'], ['in_a_row', 'row 3'], ['put', 'put']),
      );
      assert.equal(await d.value('n'), '3');
      assert.equal(where(await d.stop('finish')), `in_a_row:${line('row last')}`);
    });

    test('step enters a call that is inlined at the start of its caller', async (t) => {
      const d = await start(t, 'b opens_inlined');
      assert.equal(where(await d.stop('run')), `opens_inlined:${line('opens')}`);
      await d.do('s');
      assert.deepEqual(await d.functions(), ['knock', 'opens_inlined', 'main']);
      assert.equal(await d.value('sink'), '4');
    });

    test('next and finish run a long inlined loop, and do not step it', async (t) => {
      const d = await start(t, `b ${line('long call')}`, 'run');
      assert.equal(await d.line('n'), line('long last'));
      assert.equal((await d.stop('run', 's', 'finish')).frame.function, 'long_inlined');
      await d.exits(0, 'c');
    });

    test('next stops at a statement whose code is mixed with that of others', async (t) => {
      const d = await start(t, `tbreak ${line('tile test')}`, 'run');
      const visited = await after(d, 'n', 7);
      assert.equal(visited.filter((each) => each === line('tile copy')).length, 3);
    });

    test('a breakpoint on an inlined function is shown inside each copy', async (t) => {
      const d = await start(t, 'b report');
      const names = [(await d.stop('run')).frame.function];
      names.push(...(await after(d, 'c', 2, ({ frame }) => frame.function)));
      assert.deepEqual(names, ['report', 'report', 'report']);
      await d.exits(0, 'c');
    });
  });
}

const FOLDED = ['multiply', 'subtract', 'use', 'again', 'last'].map((each) => `folded ${each}`);

/** `level` at the start of each of those lines, as the unoptimised program has it. */
async function levels(d) {
  await d.do(`tbreak ${line('folded set')}`, 'run');
  return after(d, 'n', 5, async ({ frame }) => [frame.line, await d.value('level')]);
}

const LEVELS = ['3', '15', '11', '12', '13'].map((value, i) => [line(FOLDED[i]), value]);

for (const how of [
  'gcc -g',
  'gcc -g -O2',
  'gcc -gdwarf-4 -O1',
  'gcc -g -O2 -gsplit-dwarf',
  'gcc -gdwarf-4 -O2 -gsplit-dwarf',
  'gcc -g -O2 -gvariable-location-views=incompat5',
]) {
  test(`values are those at the start of each line: ${how}`, async (t) => {
    assert.deepEqual(await levels(await starter(how)(t)), LEVELS);
  });
}

test('without views, a value that is not known is not shown', async (t) => {
  const d = await starter('gcc -g -O2 -gno-variable-location-views')(t, 'b adjusts');
  assert.deepEqual(
    (await levels(d)).slice(0, 2),
    lines(...FOLDED.slice(0, 2)).map((number) => [number, '<optimized out>']),
  );
  assert.equal(await d.line('c'), line('adjust'));
  assert.equal(await d.value('given'), '1');
});

describe("gcc's statement marks", () => {
  const start = starter('gcc -g -O2');
  const [multiply, subtract, use] = lines(...FOLDED);

  test('each pass of a loop stops at each statement, but not at a bare declaration', async (t) => {
    const d = await start(t, 'b tile', 'run');
    const pass = lines('tile test', 'tile copy', 'tile loop');
    assert.deepEqual(await after(d, 'n', 9), [...pass, ...pass, ...pass]);
  });

  test('breakpoints that share an address stop one after another', async (t) => {
    const d = await start(t, `b ${use}`, `b ${multiply}`);
    const seen = async (command) => {
      const { frame, breakpoints } = await d.stop(command);
      return [frame.line, breakpoints, await d.value('level'), frame.pc];
    };
    const first = await seen('run');
    const pc = first[3];
    assert.deepEqual(first, [multiply, [2], '3', pc]);
    assert.deepEqual(await d.hits(), [0, 1]);
    await d.do(`b ${subtract}`, 'p note(0)');
    assert.deepEqual(await seen('c'), [subtract, [3], '15', pc]);
    assert.deepEqual(await seen('n'), [use, [1], '11', pc]);
    await d.exits(0, 'c');
    assert.deepEqual(await d.hits(), [1, 1, 1]);
  });

  test('a step ends before a breakpoint that is later at the same address', async (t) => {
    const d = await start(t, `b ${line('folded first')}`, `b ${use}`, 'run');
    assert.deepEqual(await after(d, 'n', 2), [line('folded set'), multiply]);
    assert.equal(await d.line(`until ${subtract}`), subtract);
    assert.deepEqual((await d.stop('finish')).breakpoints, [2]);
  });

  test('conditions and traces see the start of their line', async (t) => {
    // A breakpoint that is alone at its address is the nub's to judge; with a call it is ldb's.
    for (const [marker, condition] of [
      ['folded subtract', 'level == 15'],
      ['folded again', 'level == 12'],
      ['folded subtract', '(note(0), level == 15)'],
    ]) {
      const d = await start(t, `b ${line(marker)} if ${condition}`);
      assert.equal(await d.line('run'), line(marker), condition);
    }
    for (const traced of [FOLDED.slice(1, 2), FOLDED]) {
      const d = await start(t, ...traced.map((marker) => `trace ${line(marker)} level`), 'run');
      const records = d.reports.map(({ record }) => record).filter(({ type }) => type === 'trace');
      assert.deepEqual(
        records.map((each) => [each.line, each.values[0].text]),
        LEVELS.filter(([number]) => lines(...traced).includes(number)),
      );
    }
  });

  test('resume takes up a stop between two statements at one address', async (t) => {
    const first = await start(t, `b ${multiply}`, `b ${use}`, 'run', 'n');
    await first.do('disc wait');
    const d = await debug(t, undefined);
    assert.equal(await d.line('resume'), subtract);
    assert.equal(await d.value('level'), '15');
    assert.equal(await d.line('c'), use);
  });

  test('a stop from a note without views is shown at its statement', async (t) => {
    const d = await start(t, `b ${subtract}`);
    const { file, column } = (await d.stop('run')).frame;
    const { debuggee } = d.parts;
    const presentation = { hidden: 0, statement: { file, line: subtract, column } };
    debuggee.returnTo({ ...debuggee.stop, presentation, judged: undefined });
    assert.equal(await d.line('event'), subtract);
    assert.equal(await d.value('level'), '15');
  });

  test('an exported symbol table keeps the views', async (t) => {
    const program = compile('statements.c', 'gcc -g -O2');
    const loaded = await debug(t, program);
    const table = writeFile(
      'table.ps',
      [...exportTable(loaded.parts.debuggee.linker.main)].join('\n'),
    );
    const stripped = `${scratch()}/stripped`;
    tool('strip', '-o', stripped, program);
    assert.deepEqual(await levels(await debug(t, stripped, { symtab: table })), LEVELS);
  });

  test('a breakpoint stops in each unrolled pass, and once in a macro', async (t) => {
    const d = await start(t, `trace ${line('knock')} time`, `trace ${line('macro')}`, 'run');
    const traced = d.reports.flatMap(({ record }) => record.values?.[0]?.text ?? []);
    assert.deepEqual(traced, ['0', '1']);
    assert.deepEqual(await d.hits(), [2, 1]);
  });

  test("a function's breakpoint has the arguments as they were passed", async (t) => {
    const d = await start(t, 'b adjusts if given == 1', 'b spills');
    assert.equal(await d.line('run'), line('adjust'));
    assert.equal(await d.line('c'), line('spill'));
    assert.equal(await d.value('pair'), '{a = 1, b = 8}');
    await d.do('d *', `b ${line('call spills')}`, 'run', 's', 's');
    assert.deepEqual(await d.functions(), ['look', 'spills', 'main']);
  });

  test('a jump does not begin the statements that come before its label', async (t) => {
    const d = await starter('gcc -g -Os')(t, `b ${line('join test')}`, 'run');
    const pass = ['loop', 'body', 'again'];
    const rest = ['after', 'before', ...pass, ...pass, 'last'];
    for (const markers of [rest, ['call', 'dead', ...rest]]) {
      const expected = markers.map((marker) => line(`join ${marker}`));
      assert.deepEqual(await after(d, 'n', expected.length), expected);
      await d.do('c');
    }
  });

  test('an instruction that repeats does not begin its statements again', async (t) => {
    const d = await start(t, `b ${line('clear to')}`, 'run');
    const visited = await after(d, 's', 3);
    assert.deepEqual([visited[0], visited[2]], lines('clear count', 'clear last'));
  });

  test('next goes on into the part of a function that was split off', async (t) => {
    const program = compile('statements.c', 'gcc -g -O2');
    assert.match(tool('nm', program), /report\.part\.0/);
    const d = await start(t, 'b report if n > 5', 'run');
    assert.deepEqual(await after(d, 'n', 2), lines('report rest', 'report more'));
  });
});
