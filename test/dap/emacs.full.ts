// A real editor: Emacs and dap-mode in batch, with the settings that the manual gives.

import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageFile } from '../../src/base/paths.ts';
import { background, LDB } from '../support/cli.ts';
import { compile, fixture, lineOf, needs, scratch, writeFile } from '../support/programs.ts';

const SOURCE = 'editor-orchard.c';

test('dap-mode debugs a program', needs('emacs-nox', 'elpa-dap-mode'), async (t) => {
  const folder = scratch();
  symlinkSync(LDB, join(folder, 'ldb'));
  const source = writeFile(SOURCE, readFileSync(fixture(SOURCE)), folder);
  compile(source, 'gcc -g -pthread -ldl', join(folder, 'a.out'));
  const [, settings] = /```elisp\n(.*?)```/s.exec(
    readFileSync(packageFile('docs/editors.md'), 'utf8'),
  );
  const files = [writeFile('settings.el', settings), fixture('editor-emacs.el')];
  const args = ['--batch', '-f', 'package-initialize', ...files.flatMap((file) => ['-l', file])];
  const PATH = `${folder}:${process.env.PATH}`;
  const env = { ...process.env, PATH, HOME: folder, ORCHARD_SOURCE: source };
  const emacs = background(t, 'emacs', args, { cwd: folder, env });
  let shown = '';
  emacs.child.stdout.on('data', (text) => {
    shown += text;
  });
  const [status] = await emacs.closed;
  assert.equal(status, 0, emacs.written());
  const at = (name, marker) => `at ${name}:${lineOf(SOURCE, marker)}`;
  assert.deepEqual(shown.trim().split('\n'), [
    'the terminal shows terminal name',
    'the terminal shows hello Eve',
    at('main', 'loop'),
    at('pick', 'pick'),
    at('pick', 'add'),
    'row = 0',
    'fruit = 2',
    at('weigh', 'weigh'),
    at('pick', 'add'),
    'weigh(4) + 2 = 42',
    'the terminal shows total 276',
    'terminated',
  ]);
});
