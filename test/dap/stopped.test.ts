// What an editor can see and do at a stop: stacks, steps, variables, the console and memory.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { started } from '../support/dap.ts';
import { compile, fixture, lineOf, tool } from '../support/programs.ts';

const SOURCE = 'editor-orchard.c';
const program = compile(SOURCE, 'gcc -g -no-pie -pthread -ldl');
const line = (marker) => lineOf(SOURCE, marker);
const pairs = (rows) => rows.map(({ name, value }) => `${name}=${value}`);
const named = (rows, name) => rows.find((each) => each.name === name);
const symbols = tool('nm', program);
const addressOf = (name) => BigInt(`0x${new RegExp(`^(\\w+) \\w ${name}$`, 'm').exec(symbols)[1]}`);

async function stoppedAt(t, marker, traits = {}) {
  const configure = (editor) => editor.setBreakpoints(SOURCE, marker);
  const editor = await started(t, 'launch', { program }, configure, traits);
  await editor.stop();
  await editor.setBreakpoints(SOURCE);
  return editor;
}

test('steps by line and by instruction, inlined frames, and pages of a stack', async (t) => {
  const editor = await stoppedAt(t, 'loop');
  const place = ({ reason, name, line }) => [reason, name, line];
  assert.deepEqual(place(await editor.move('stepIn')), ['step', 'pick', line('pick')]);
  const before = await editor.move('next');
  assert.deepEqual(place(before), ['step', 'pick', line('add')]);
  const memoryReference = before.frames[0].instructionPointerReference;
  const code = await editor.ask('disassemble', { memoryReference, instructionCount: 2 });
  const after = await editor.move('next', { granularity: 'instruction' });
  assert.equal(after.frames[0].instructionPointerReference, code.instructions[1].address);

  await editor.setBreakpoints(SOURCE, 'weigh');
  const { frames } = await editor.move('continue');
  assert.deepEqual(
    frames.map(({ name, line, source }) => [name, line, source.path]),
    [
      ['weigh', line('weigh'), fixture(SOURCE)],
      ['peel [inlined]', line('peel'), fixture(SOURCE)],
      ['pick', line('peeling'), fixture(SOURCE)],
      ['main', line('loop'), fixture(SOURCE)],
    ],
  );
  assert.deepEqual(pairs(await editor.children(await editor.scope('Locals', frames[1].id))), [
    'fruit=2',
  ]);
  await editor.move('stepOut');
  assert.match(editor.output('console'), /returned int 20/);
  await assert.rejects(editor.ask('scopes', { frameId: frames[0].id }), /no frame/);

  await editor.setBreakpoints(SOURCE, 'top');
  const deep = await editor.move('continue');
  assert.equal(deep.frames.length, 52);
  const page = (startFrame) => editor.ask('stackTrace', { threadId: 1, startFrame, levels: 20 });
  assert.deepEqual(await page(20), { stackFrames: deep.frames.slice(20, 40) });
  assert.deepEqual(await page(40), { stackFrames: deep.frames.slice(40), totalFrames: 52 });
  assert.deepEqual(await page(60), { stackFrames: [], totalFrames: 52 });
  await assert.rejects(editor.ask('next', { threadId: 9 }), /no thread/);
});

test('variables open, come in pages, and can be set; a hover changes nothing', async (t) => {
  const editor = await stoppedAt(t, 'inner', { supportsInvalidatedEvent: true });
  const scope = await editor.scope('Locals');
  const locals = await editor.children(scope);
  const hidden = `fruit (line ${line('pick')})`;
  assert.deepEqual(pairs(locals.slice(1)), ['row=0', 'fruit=-1', `${hidden}=2`]);
  assert.equal(named(locals, hidden).evaluateName, undefined);
  const members = await editor.children(locals[0]);
  assert.deepEqual(pairs(members.slice(0, 3)), ['name="apple"', 'height=2', 'rings=3']);
  assert.equal(BigInt(named(members, 'graft').memoryReference), addressOf('pear'));
  const [, height] = await editor.children(named(members, 'graft'));
  assert.equal(await editor.value(height.evaluateName), '4');
  assert.deepEqual(pairs(await editor.children(locals[0], { start: 1, count: 2 })), [
    'height=2',
    'rings=3',
  ]);

  const baskets = named(await editor.children(await editor.scope('Globals')), 'baskets');
  assert.equal(baskets.indexedVariables, 3000);
  const page = (start, more) => editor.children(baskets, { start, count: 2, ...more });
  assert.deepEqual(pairs(await page(2500)), ['[2500]=5000', '[2501]=5002']);
  assert.deepEqual(pairs(await page(2999, { format: { hex: true } })), ['[2999]=0x176e']);
  assert.deepEqual(await page(3000), []);
  assert.deepEqual(await page(0, { filter: 'named' }), []);
  const all = [];
  for (let rest = baskets; rest.variablesReference; rest = all.at(-1))
    all.splice(-1, 1, ...(await editor.children(rest)));
  assert.deepEqual(
    all.map(({ value }) => Number(value)),
    Array.from({ length: 3000 }, (_, i) => 2 * i),
  );

  for (const expression of ['weigh(1)', 'picked = 9', 'picked++', '$mine = 1', '&"text"[1]'])
    await assert.rejects(editor.value(expression), /call or assign/);
  assert.equal(await editor.value('picked * 100 + weighings'), '200');
  assert.equal(await editor.value('weigh(3)', 'watch'), '30');
  assert.match(await editor.value('baskets', 'clipboard'), /5996, 5998}$/);

  const set = async ({ variablesReference }, name, value) =>
    (await editor.ask('setVariable', { variablesReference, name, value })).value;
  assert.equal(await set(locals[0], 'rings', '33'), '1');
  assert.equal(await set(locals[0], 'name', '"fig"'), '"fig"');
  await assert.rejects(set(locals[0], 'height', '1, 2'), /more than one value/);
  await assert.rejects(set(locals[0], 'height', 'nothing'), /nothing/);
  assert.equal(await set(baskets, '[2998]', '7'), '7');
  assert.equal(await set(scope, hidden, 'row + 102'), '102');
  await editor.event('invalidated');
  const change = { expression: 'tree->height', value: '3', frameId: editor.frameId };
  assert.equal((await editor.ask('setExpression', change)).value, '3');
  const registers = await editor.children(await editor.scope('Registers'));
  assert.ok(registers.some(({ value }) => /^0x\w+ <pick/.test(value)));

  // The first row gives 1021, and each of the other five 10 * (3 + row) + 1.
  await editor.ask('continue', { threadId: 1 });
  assert.deepEqual(await editor.event('exited'), { exitCode: 3 });
  assert.equal(editor.output('stdout'), 'total 1326\n');
});

test('the console takes expressions and commands, and a call that stops is a stop', async (t) => {
  const editor = await stoppedAt(t, 'add');
  assert.equal(await editor.type('fruit + 1'), '3');
  assert.match(await editor.type('p/x $ + 13'), /= 0x10$/);
  assert.match(await editor.type('bt'), /pick\(.*\n.*main\(/);
  await editor.type('up');
  assert.equal(await editor.type('total'), '0');
  await editor.type('down');
  await assert.rejects(editor.type('k'), /\bk\b/);
  await assert.rejects(editor.type('info nonsense'), /takes one of/);
  assert.equal(await editor.type('shell echo outside; cat'), 'outside');
  const tree = await editor.ask('evaluate', { expression: '*tree', context: 'repl' });
  assert.equal(named(await editor.children(tree), 'height').evaluateName, '(*tree).height');

  const complete = async (text) => {
    const { targets } = await editor.ask('completions', { text, column: text.length + 1 });
    return targets.map(({ label, start }) => text.slice(0, start - 1) + label);
  };
  assert.deepEqual(await complete('1 + tree->he'), ['1 + tree->height']);
  assert.deepEqual(await complete('b wei'), ['b weigh']);
  assert.ok((await complete('unw')).includes('unwind'));

  await editor.type('b weigh');
  const { breakpoint } = await editor.event('breakpoint', ({ reason }) => reason === 'new');
  assert.equal(breakpoint.line, line('weigh'));
  const call = async (expression) => {
    assert.match(await editor.type(expression), /The call has stopped/);
    const { frames, hitBreakpointIds } = await editor.stop();
    assert.deepEqual(hitBreakpointIds, [breakpoint.id]);
    assert.deepEqual(
      frames.map(({ name }) => name),
      ['weigh', `<called by ldb: ${expression}>`, 'pick', 'main'],
    );
  };
  await call('weigh(5)');
  await editor.type('unwind');
  assert.equal((await editor.stop()).line, line('add'));
  await call('weigh(6) + 1');
  await editor.ask('continue', { threadId: 1 });
  await editor.event('stopped', ({ description }) => description === 'Back at the stop');
  assert.match(editor.output('console'), /weigh\(6\) \+ 1 = 61\n/);

  // A breakpoint whose actions resume the program is no stop, and a silent one that does not is.
  editor.frameId = undefined;
  await editor.type('commands 2\nprintf "saw %d\\n", fruit\nc\nend');
  await editor.type(`b ${SOURCE}:${line('done')}`);
  for (const each of ['commands', 'silent', 'end']) await editor.type(each);
  assert.equal((await editor.move('continue')).line, line('done'));
  assert.equal(editor.output('console').match(/^saw \d$/gm).length, 6);
  await editor.type('d 2');
  await editor.event('breakpoint', (body) => body.reason === 'removed');
  await editor.type('quit');
  await editor.event('terminated');
});

test('memory, instructions and modules agree with the binary', async (t) => {
  const editor = await stoppedAt(t, 'loop');
  const baskets = `0x${addressOf('baskets').toString(16)}`;
  const read = (memoryReference, offset, count) =>
    editor.ask('readMemory', { memoryReference, offset, count });
  const words = ({ data }) => [
    ...new Int32Array(Uint8Array.from(Buffer.from(data, 'base64')).buffer),
  ];
  assert.deepEqual(words(await read(baskets, 8, 8)), [4, 6]);
  const data = Buffer.from(Int32Array.of(77).buffer).toString('base64');
  await editor.ask('writeMemory', { memoryReference: baskets, offset: 4, data });
  assert.equal(await editor.value('baskets[1]'), '77');
  assert.deepEqual(await read('0', 0, 9000), { address: '0x0', data: '', unreadableBytes: 9000 });
  await assert.rejects(editor.ask('writeMemory', { memoryReference: '0', data }), /cannot/);
  await assert.rejects(
    editor.ask('writeMemory', { memoryReference: baskets, data: '!' }),
    /base64/,
  );

  // A breakpoint's trap must not show in the code.
  await editor.setBreakpoints(SOURCE, 'pick');
  const dump = [...tool('objdump', '-dw', program).matchAll(/^ +(\w+):\t([\w ]+?) *\t/gm)];
  const entry = dump.findIndex(([, address]) => BigInt(`0x${address}`) === addressOf('pick'));
  const disassemble = async (memoryReference, instructionOffset, instructionCount) =>
    (await editor.ask('disassemble', { memoryReference, instructionOffset, instructionCount }))
      .instructions;
  const listed = await disassemble(`0x${dump[entry][1]}`, -5, 20);
  assert.deepEqual(
    listed.map(({ address, instructionBytes }) => [address, instructionBytes]),
    dump.slice(entry - 5, entry + 15).map(([, address, bytes]) => [`0x${address}`, bytes]),
  );
  assert.deepEqual([listed[5].symbol, listed[5].line], ['pick', line('pick') - 1]);
  const nowhere = await disassemble('0x100', -2, 4);
  assert.deepEqual(
    nowhere.map(({ presentationHint }) => presentationHint),
    Array(4).fill('invalid'),
  );

  const { modules } = await editor.ask('modules');
  assert.deepEqual([modules[0].path, modules[0].symbolStatus], [program, 'debug information']);
  await editor.event('module', ({ module }) => module.name === 'libc.so.6');
});
