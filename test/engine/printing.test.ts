// Print settings, folded runs and GDB's convenience variables and functions, compared with GDB.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertLikeGdb, runInGdb, runInLdb } from '../support/beside-gdb.ts';
import { debug } from '../support/debugger.ts';
import { at, compile, needs } from '../support/programs.ts';

const SOURCE = 'looking-values.c';
const program = () => compile(SOURCE);
const FILLED = `b ${at(SOURCE, 'filled')}`;

test('expressions and print settings give what GDB gives', needs('gdb'), async () => {
  const script = `
    p $_isvoid($bpnum)
    set $_exitcode = -1
    b weigh if $_streq(word, "beta")
    b weigh if $_regex(word, "g.m+a\\\\s") && $_thread == 1
    ${FILLED}
    p $bpnum
    run
    p factor
    p $_siginfo.si_signo
    p $_hit_bpnum
    c
    p $_strlen(word)
    c
    p $_hit_bpnum
    p $_regex(name, "ray")
    p $_regex(name, "(?i)GAMMA.*Y$")
    p $_streq(name, "gamma")
    p $_streq(words, "one")
    p $_memeq(third, &primes[2], 8)
    p $_memeq(&primes[0], &primes[1], 8)
    p $_isvoid($unset)
    p $_isvoid(total)
    p {1, 2, 3}
    p {{1, 2}, {3, 4}}
    p {'a', 'b'}
    p {1.5, 2.5}[1]
    p sizeof({1, 2, 3})
    p {int} primes
    p {struct pair} third
    p {short[2]} &primes[1]
    set {int} &primes[7] = 23
    p primes
    p sparse
    p pairs
    p square
    p -repeats 3 -- zeros
    p -array-indexes -- sparse
    p -null-stop -- words
    p -max-depth 1 -- nest.both
    p -union off -- nest
    p -address off -- name
    set output-radix 16
    p nest
    set output-radix 10
    x/2dw third
    p $__
    p *$_
    find /w primes, +32, 5, 7
    p $numfound
    p (int *) $_ - primes
    p $_exitcode
    c
    p $_exitcode
    p $_isvoid($_exitsignal)
    run crash
    c
    c
    c
    p $_siginfo.si_signo
    p $_siginfo.si_code
    p (long) $_siginfo._sifields._sigfault.si_addr
    p sizeof $_siginfo
    c
    p $_exitsignal
    p $_isvoid($_exitcode)`;
  await assertLikeGdb(program(), script);
});

test('pretty layouts are line for line those of GDB', needs('gdb'), async () => {
  const script = 'set print pretty on\np nest\nset print array\np nest\np -pretty off -- sparse\n';
  const theirs = runInGdb(program(), script).text.split(/^\$\d+ = /m);
  const { values } = await runInLdb(program(), script);
  assert.deepEqual(
    values,
    theirs.slice(1).map((text) => text.trimEnd()),
  );
});

test('records keep their text, while people see more', async (t) => {
  const d = await debug(t, program(), FILLED, 'run');
  await d.expectValues({
    zeros: `{${Array(20).fill(0).join(', ')}}`,
    third: /^\(0x[\da-f]+\)$/,
    '-symbol on -- third': /^\(0x[\da-f]+\) <primes\+8>$/,
    banner: `"ab", '=' <repeats 298 times>, "end"`,
    '-address off -- &banner[1]': `"b", '=' <repeats 298 times>, "end"`,
    '-repeats unlimited -- sparse': `{${'0, '.repeat(100)}...}`,
    '-elements 2 -- sparse': '{0 <repeats 250 times>, 9, ...}',
    '{"a", "bcd"}': '{"a", "bcd"}',
    '{1, 2.5}': '{1, 2.5}',
  });
  assert.match(await d.text('p third'), /\) <primes\+8>$/);
  assert.match(await d.text('p -symbol off -- &pair'), /\)$/);
  assert.equal(await d.text('call weigh(name, 2)'), 'int weigh(name, 2) = 18');
  assert.equal(await d.value('$'), '18');
  assert.equal(await d.text('eval weigh(name, 3)', 'call (void) weigh(name, 4)'), '');
  assert.equal(await d.value('$'), '18');

  await d.do('set print pretty on', 'set print array on');
  assert.doesNotMatch(await d.text('f'), /\n/);

  const forScripts = await debug(t, program(), { wantsText: false }, FILLED, 'run');
  assert.deepEqual(await forScripts.do('call weigh(name, 2)'), []);
  assert.equal(await forScripts.value('$'), '18');
});

test('nothing succeeds while a part of it is ignored', async (t) => {
  const d = await debug(t, program(), FILLED, 'run');
  const refused = `p/2x 1; p/xd 1; p/i 1; p -nonsense -- 1; p -pretty maybe -- 1; p $_streq(name);
    p $_strlen(1); p $_regex(name, "("); p $_streq((char *) 0, ""); p $_thread = 2; p {}; p {1, pair};
    set print pretty maybe; set print repeats x; set print nonsense on; set radix 16;
    set output-radix 7; set disassembly-flavor arm; ptype/x pair; whatis/r pair; display/x;
    display/xx pair; undisplay 9; x/3zz primes; x/bw primes; x/iw main; x/3-x primes;
    disassemble /q main; disassemble /sm main; disassemble main, main + 1, 2; list 9,3;
    disassemble main + 9, main; info source x; info files x; info auxv x; info proc nonsense;
    info proc cwd 1; info frame x; info frame 99; info locals -z; info types -t int; info line 1 2;
    info address a b; info signals SIGNOPE; info registers rax nope; info display 1; find primes;
    find /bw primes, +4, 1; dump memory f primes; dump ihex value f 1; restore f; gcore a b`;
  for (const line of refused.split(/;\s+/)) await d.error(line);
});
