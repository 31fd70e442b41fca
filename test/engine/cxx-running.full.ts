// Exceptions and the standard library, with each compiler, library, machine and wire.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isNative } from '../../src/arch/all/machines.ts';
import {
  CALLS,
  checkCalls,
  checkLibrarySteps,
  checkThrows,
  LIBRARY,
  THROWS,
  UNCAUGHT,
} from '../support/cxx-running.ts';
import { debug } from '../support/debugger.ts';
import { compile, needs, tool } from '../support/programs.ts';
import { launch, TARGETS } from '../support/targets.ts';

const NATIVE = TARGETS.find(({ wire }) => wire === 'tracer');
const LIBCXX = needs('libc++-dev', 'libc++abi-dev');

for (const compiler of [
  'g++ -O2',
  'g++ -O1 -static',
  'clang++ -O2 -stdlib=libc++',
  'clang++ -DUNOPTIMISED',
]) {
  const how = `${compiler} -g -std=c++17`;

  test(`exceptions with ${compiler}`, LIBCXX, async (t) => {
    const program = compile(THROWS, how);
    await checkThrows(await launch(t, NATIVE, program), { isOptimized: compiler.includes('-O') });
    const d = await debug(t, program);
    for (const [end, exception] of Object.entries(UNCAUGHT)) {
      assert.deepEqual((await d.stop(`run ${end}`)).exception, exception, end);
      await d.do('kill');
    }
  });

  if (!compiler.includes('-static')) {
    test(`calls with ${compiler}`, LIBCXX, async (t) => {
      const program = compile(CALLS, how);
      await checkCalls(await launch(t, NATIVE, program), tool(program));
    });

    test(`steps through the library with ${compiler}`, LIBCXX, async (t) => {
      await checkLibrarySteps(await launch(t, NATIVE, compile(LIBRARY, how)));
    });
  }
}

for (const target of TARGETS.filter(({ wire }) => wire === 'stub')) {
  const { machine } = target;
  const { triple } = machine.names;
  if (triple.startsWith('mipsel')) continue;

  test(
    `exceptions on ${machine.name}`,
    needs(isNative(machine) ? 'g++' : `g++-${triple}`),
    async (t) => {
      const program = compile(THROWS, `${triple}-g++ -g -std=c++17`);
      await checkThrows(await launch(t, target, program), {
        runsDestructors: !machine.unwindingAt,
      });
    },
  );

  test(
    `calls on ${machine.name}`,
    needs(isNative(machine) ? 'g++' : `g++-${triple}`),
    async (t) => {
      const printed = tool(compile(CALLS, 'g++ -O2 -g -std=c++17'));
      await checkCalls(
        await launch(t, target, compile(CALLS, `${triple}-g++ -g -std=c++17`)),
        printed,
      );
    },
  );
}
