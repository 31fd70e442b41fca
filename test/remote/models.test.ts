// The Promela models, checked exhaustively by Spin.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { packageFile } from '../../src/base/paths.ts';
import { needs, scratch } from '../support/programs.ts';

function check(model, ...defines) {
  const options = { cwd: scratch(), encoding: 'utf8', stdio: 'pipe' };
  execFileSync('cp', [packageFile('nub/models', model), '.'], options);
  execFileSync('spin', [...defines, '-a', model], options);
  execFileSync('gcc', ['-w', '-DSAFETY', '-o', 'pan', 'pan.c'], options);
  return execFileSync('./pan', ['-w18'], options);
}

test(
  'no hit is lost while one thread passes a trap, unless threads may switch',
  needs('spin'),
  () => {
    assert.match(check('passing.pml'), /errors: 0\n/);
    assert.match(check('passing.pml', '-DSWITCHING'), /assertion violated.*hits==passes/);
  },
);

test(
  'the protocol survives cut links, because the nub repeats its last stop',
  needs('spin'),
  () => {
    assert.match(check('protocol.pml'), /errors: 0\n/);
    assert.match(check('protocol.pml', '-DFORGETFUL'), /pan:1: invalid end state/);
  },
);
