// A real program, as Debian ships it, seen by ldb and by GDB.

import assert from 'node:assert/strict';
import { basename } from 'node:path';
import { test } from 'node:test';
import { compare, pythonJob } from '../../scripts/compare/differences.ts';
import { debug } from '../support/debugger.ts';
import { needs, tool } from '../support/programs.ts';

const PROBES = {
  PyList_Append: ['op->ob_type->tp_name', 'newitem->ob_refcnt', '((PyVarObject *)op)->ob_size'],
  PyDict_SetItem: ['((PyDictObject *)op)->ma_used', 'key->ob_type->tp_flags'],
  _PyEval_Vector: ['tstate->recursion_limit', 'func->func_code->ob_type->tp_basicsize'],
  PyImport_ImportModuleLevelObject: ['level', '((PyASCIIObject *)name)->state.kind'],
  _PyAST_Compile: ['mod->kind', 'flags->cf_feature_version'],
};

for (const [name, expressions] of Object.entries(PROBES)) {
  test(`frames and values at ${name} equal GDB's`, needs('gdb', 'python3.11-dbg'), async (t) => {
    const script = [`b ${name}`, 'run -S -c 1', 'bt', ...expressions.map((each) => `p ${each}`)];
    const answer = tool(
      'gdb',
      '-nx',
      '-batch',
      '-iex',
      'set auto-load off',
      ...script.flatMap((each) => ['-ex', each]),
      'python3.11d',
    );
    const frames = [...answer.matchAll(/^#\d+ +(?:0x\w+ in )?(\w+) .* at (\S+):(\d+)$/gm)].map(
      (m) => `${m[1]} ${basename(m[2])}:${m[3]}`,
    );
    const plain = (text) => text.replace(/^\(?0x\w+\)? /, '');
    const d = await debug(t, 'python3.11d', ...script.slice(0, 2));
    assert.match(frames.at(-1), /^main /);
    assert.deepEqual(
      (await d.frames()).map((frame) => `${frame.function} ${basename(frame.file)}:${frame.line}`),
      frames,
    );
    const values = [];
    for (const expression of expressions) values.push(plain(await d.value(expression)));
    assert.deepEqual(
      values,
      [...answer.matchAll(/^\$\d+ = (.*)$/gm)].map((match) => plain(match[1])),
    );
  });
}

for (const name of ['python3.11d', 'python3.11']) {
  test(
    `20 stops in ${name} show no unexplained difference`,
    needs('gdb', 'python3.11-dbg', 'libc6-dbg'),
    async () => {
      const { counts, unexplained } = await compare(pythonJob(name, 20));
      assert.deepEqual(unexplained, []);
      assert.ok((counts.get('values only in GDB; ldb says that it cannot know them') ?? 0) < 3);
      assert.ok(counts.get('stops') >= 15 && counts.get('values equal') > 300, String([...counts]));
    },
  );
}
