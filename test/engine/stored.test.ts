// Values that are stored in unusual ways, that have no type, or that belong to the C library.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { debug } from '../support/debugger.ts';
import { at, compile, needs, writeFile } from '../support/programs.ts';

for (const how of ['gcc -g', 'gcc -gdwarf-3']) {
  test(`another byte order, and members of variable length, built by ${how}`, async (t) => {
    const filled = `b ${at('stored.c', 'filled')} if record.after == 99`;
    const d = await debug(t, compile('stored.c', how), filled, 'run');
    await d.expectValues({
      record: '{before = 1, items = {10, 11, 12, 13, 14}, after = 99}',
      '(&record)->after': '99',
      packet:
        /^\{port = 80, low = -2, wide = -40000, first = 5 .*, second = 9 .*, scale = 1.5, kind = ACK, pair = \{1, -2\}, note = \S+ "text", inner = \{plain = 7\}, serial = 1099511627776, z = 2 \+ 3i\}$/,
      'packet.port + packet.wide + packet.pair[1]': '-39922',
      'packet.z * packet.scale': '3 + 4.5i',
      'same(packet.serial)': '1099511627776',
      '((long long (*)())same)(packet.serial)': '1099511627776',
    });
    await d.do('b stop if packet.port == 80 && packet.wide == -40000', 'c');
    await d.do('p packet.port++, packet.wide = 513, packet.second -= 2, packet.scale *= 3');
    await d.exits(0, 'p packet.kind = DATA, packet.pair[1] = 300', 'c');
    assert.equal(d.output, '81 -2 513 7 4.5 1 300\n');
  });
}

test('what -g1 leaves without a type is unknown, and not void', async (t) => {
  const source = writeFile(
    'terse.c',
    `int total = 7; static short own = 3;
    float half(float x) { return x / 2 + own; }
    int main(void) { return half(total); }`,
  );
  const d = await debug(t, compile(source, 'gcc -g1'), 'b half', 'run');
  await d.expectValues({ total: '<bytes 07 00 00 00>', '(int)total': '7', '(short)own': '3' });
  assert.match(await d.error('p total + 1'), /cast it to its type/);
  assert.match(await d.text('f'), /\) half\(\)/);
  assert.equal((await d.stop('finish')).returned, undefined);
  assert.match(await d.error('p half(1.0f)'), /what half returns is not known/);
  await d.do('d *');
  assert.equal(await d.value('(float)half(5.0f)'), '5.5');
});

test(
  'clang pads an atomic structure, and may leave out a width or a sign',
  needs('clang'),
  async (t) => {
    const source = writeFile(
      'partial.c',
      `
    struct three { short a, b, c; };
    _Atomic struct three pairs[2];
    _BitInt(100) small = -5, plain = 12345;
    _Complex int z = 3 - 4i;
    void stop(void) {}
    int main(void) { pairs[1] = (struct three){4, 5, 6}; small--; stop(); }`,
    );
    const d = await debug(t, compile(source, 'clang -g'), 'b stop', 'run');
    await d.expectValues({
      pairs: '{{a = 0, b = 0, c = 0}, {a = 4, b = 5, c = 6}}',
      'pairs[1].c': '6',
      'plain + 1': '12346',
      small: /^(-6|\d+ <if it has 128 bits, which the compiler does not say>)$/,
      '(_BitInt(100))small': '-6',
      z: '3 + -4i <if it is signed, which the compiler does not say>',
      '(_Complex int)z * 2': '6 + -8i',
    });
    assert.match(await d.error('p __imag__ z < 0'), /only if it is signed/);
  },
);

const USES_LIBC = `#include <stdio.h>
  #include <unistd.h>
  int main(int count, char **words) {
    getopt(count, words, "x:");
    printf("unfinished");
    fputs("", stderr);
    return close(-1) + !optarg + !__environ;
  }`;

for (const how of ['clang -g', 'gcc -no-pie -fno-pic']) {
  test(
    `libc's variables have libc's types, built by ${how}`,
    needs('clang', 'libc6-dbg'),
    async (t) => {
      const d = await debug(t, compile(writeFile('libc.c', USES_LIBC), how));
      await d.do('b main', 'run -x value', 'b exit', 'c');
      await d.expectValues({
        'stdout->_fileno': '1',
        'stderr->_fileno': '2',
        '*stdout': /_IO_write_base = \S+ "unfinished"/,
        errno: '9',
        optarg: /"value"$/,
        optind: '3',
        'environ[0] == __environ[0]': '1',
        program_invocation_short_name: /"libc"$/,
        'tzname[0]': /"GMT"$/,
        timezone: '0',
      });
      assert.equal(await d.text('whatis stdin'), 'FILE *stdin');
    },
  );
}
