// `npm run kernel -- VMLINUX [SAMPLES]`: compares ldb's view of a kernel with nm's and GDB's. Every
// symbol is compared, and a seeded sample of functions, addresses in them, and variables.

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { hex } from '../src/base/bytes.ts';
import { packageFile } from '../src/base/paths.ts';
import { Linker } from '../src/symbols/linker.ts';
import { functionSpots } from '../src/symbols/places.ts';
import { seeded } from './random.ts';

const OUTPUT_LIMIT = 1 << 28;

interface Listed {
  name: string;
  address: bigint;
  size: number;
  letter: string;
}

/** Without the assembler's own labels, which ldb leaves out. */
function listedByNm(path: string): Listed[] {
  const listing = execFileSync('nm', ['-S', path], { encoding: 'utf8', maxBuffer: OUTPUT_LIMIT });
  return [...listing.matchAll(/^(\w{16}) (?:(\w{16}) )?([TtWDdBbRrV]) (?!\.L)(\S+)$/gm)].map(
    ([, address, size = '0', letter = '', name = '']) => {
      return { name, address: BigInt(`0x${address}`), size: Number.parseInt(size, 16), letter };
    },
  );
}

/** One answer for each Python expression; an error gives an empty one. */
function askGdb(path: string, expressions: string[]): string[] {
  const folder = mkdtempSync(join(tmpdir(), 'ldb-kernel-'));
  const script = join(folder, 'ask.py');
  const ask = (text: string): string => `try: print("=", ${text})\nexcept Exception: print("= ")`;
  writeFileSync(script, expressions.map(ask).join('\n'));
  const { stdout } = spawnSync('gdb', ['-nx', '-batch', '-x', script, path], {
    encoding: 'utf8',
    env: { ...process.env, DEBUGINFOD_URLS: '' },
  });
  rmSync(folder, { recursive: true });
  return [...stdout.matchAll(/^= (.*)$/gm)].map(([, answer = '']) => answer);
}

function valuesByLdb(path: string, expressions: string[]): Map<string, string> {
  const commands = expressions.flatMap((text) => ['-x', `p ${text}`]);
  const args = [packageFile('dist/ldb.cjs'), '--batch', '--json', ...commands, path];
  const { stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  const records = stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  return new Map(records.map(({ expression, text }) => [expression, text]));
}

/** Each comparison is what was asked, ldb's answer, and the other's. */
function report(what: string, comparisons: [string, string, string][]): void {
  const differences = comparisons.filter(([, ours, theirs]) => ours !== theirs);
  for (const [asked, ours, theirs] of differences.slice(0, 20)) {
    console.error(`${asked}: ldb has ${ours}, not ${theirs}`);
  }
  console.log(`| ${what} | ${comparisons.length} | ${differences.length} |`);
  if (differences.length > 0) process.exitCode = 1;
}

const [path, samples = '200'] = process.argv.slice(2);
if (!path) {
  console.error('usage: npm run kernel -- VMLINUX [SAMPLES]');
  process.exit(2);
}

await import('./build.ts');
const linker = new Linker(path);
const { main } = linker;
const listed = listedByNm(path);
const choices = seeded(1);
const uses = new Map<string, number>();
for (const { name } of listed) uses.set(name, (uses.get(name) ?? 0) + 1);
const sample = (isWanted: (symbol: Listed) => boolean): Listed[] => {
  const all = listed.filter((each) => isWanted(each) && uses.get(each.name) === 1);
  return [...new Set(choices.times(Number(samples), () => choices.pick(all)))];
};

const isPlain = ({ name, size }: Listed): boolean => /^[a-z]\w+$/.test(name) && size > 0;
const functions = sample((each) => /T/i.test(each.letter) && isPlain(each));
const places = functions.map(({ address, size }) => address + BigInt(choices.below(size)));
const variables = sample((each) => /[DR]/i.test(each.letter) && isPlain(each) && each.size <= 8);
const answers = askGdb(path, [
  ...places.map((at) => `"%s:%d" % ((s := gdb.find_pc_line(${at})).symtab.filename, s.line)`),
  ...variables.map(({ name }) => `int(gdb.parse_and_eval("(long)${name}"))`),
]);

console.log('| Compared | Count | Differences |\n| --- | --- | --- |');
const known = new Set(main.allSymbols().map((each) => `${each.name} ${main.loaded(each.address)}`));
report(
  "Symbols' addresses, with nm",
  listed.map(({ name, address }) => {
    return [name, known.has(`${name} ${address}`) ? hex(address) : 'another', hex(address)];
  }),
);

report(
  "Breakpoints within their functions, by nm's bounds",
  functions.map(({ name, address, size }) => {
    const offsets = functionSpots(linker, name).map((spot) => Number(spot.address - address));
    return [name, String(offsets.some((offset) => offset >= 0 && offset < size)), 'true'];
  }),
);

report(
  "Addresses' lines, with GDB",
  places.map((address, i) => {
    const row = linker.siteAt(address).row();
    const ours = row ? `${basename(row.file)}:${row.line}` : '';
    return [hex(address), ours, basename(answers[i] ?? 'no answer')];
  }),
);

const values = valuesByLdb(
  path,
  variables.map(({ name }) => `(long)${name}`),
);
report(
  "Scalar variables' values, with GDB",
  variables.flatMap(({ name }, i): [string, string, string][] => {
    const [ours, theirs] = [values.get(`(long)${name}`), answers[places.length + i]];
    // An array gives its address to both. A structure gives ldb an error, and GDB its bytes.
    const isStructure = linker.findSymbol(name, [main])?.symbol.type.is('struct', 'union');
    return theirs && !isStructure ? [[name, ours ?? 'nothing', theirs]] : [];
  }),
);
