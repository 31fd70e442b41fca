// The VAX's test programs, which are kept built so that the tests need no cross compiler; and what
// objdump makes of them. A stamp records the sources and options that they were made from.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { tool } from './toolchain.ts';

const FOLDER = 'test/fixtures/vax';
const SOURCES = ['start.s', 'tour.c'].map((name) => join(FOLDER, name));

/** What any bare program needs. */
export const BARE = ['-fno-pic', '-ffreestanding', '-nostdlib', '-static', '-Wl,-N,-Ttext=0x1000'];

export const BUILDS: Record<string, string[]> = {
  'tour-O0': ['-O0'],
  'tour-O2': ['-O2'],
  'tour-md': ['-O1', '-md'],
};

export const builtFile = (name: string): string => packageFile(FOLDER, 'built', name);

/** Each sample is padded to this size with nops, so that a wrong length spoils no other. */
export const SAMPLE_SIZE = 32;

/** Every opcode, with register operands and with immediate ones; then every specifier. */
export function samples(): Buffer {
  const bytes = Array.from({ length: 256 }, (_, byte) => byte);
  const opcodes = bytes.flatMap((first) =>
    first < 0xfd ? [[first]] : bytes.map((second) => [first, second]),
  );
  const displacement = [0x84, 0xf3, 0x12, 0x80];
  const all = [
    ...opcodes.map((opcode) => [...opcode, 0x51, 0x52, 0x53, 0x54, 0x55, 0x56]),
    // One operand at a time, as its type shows only in the length of an immediate.
    ...opcodes.flatMap((opcode) =>
      [0, 1, 2, 3, 4, 5].map((skipped) => [...opcode, ...Array(skipped).fill(0x51), 0x8f]),
    ),
    ...bytes.map((specifier) => [
      0xdd,
      specifier,
      ...((specifier & 0xf0) === 0x40 ? [0x61] : displacement),
    ]),
    ...bytes.slice(0x60).map((specifier) => [0xdd, 0x43, specifier, ...displacement]),
  ];
  const padded = (sample: number[]): Buffer =>
    Buffer.concat([Buffer.from(sample), Buffer.alloc(SAMPLE_SIZE, 1)], SAMPLE_SIZE);
  return Buffer.concat(all.map(padded));
}

export function currentStamp(): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([BARE, BUILDS]))
    .update(samples());
  for (const source of SOURCES) hash.update(readFileSync(packageFile(source)));
  return `${hash.digest('hex')}\n`;
}

/** A line for each instruction: its address, its size and its text. */
function listing(...args: string[]): string[] {
  const options = { encoding: 'utf8', maxBuffer: 1 << 28 } as const;
  const output = execFileSync(tool('objdump'), ['--insn-width=64', '-z', ...args], options);
  return [...output.matchAll(/^ *([\da-f]+):\t(.*)\t(.*)$/gm)].map(
    ([, address, bytes = '', text = '']) =>
      `${address} ${bytes.trim().split(' ').length} ${text.trim()}`,
  );
}

/** Reserved opcodes are left out, and so are the samples in which the immediate is never
 * reached. */
function sampleListing(): string[] {
  const folder = mkdtempSync(join(tmpdir(), 'ldb-vax-'));
  try {
    writeFileSync(join(folder, 'samples'), samples());
    const seen = new Set<string>();
    return listing('-D', '-b', 'binary', '-m', 'vax', join(folder, 'samples')).filter((line) => {
      const rest = line.slice(line.indexOf(' '));
      const isWanted = Number.parseInt(line, 16) % SAMPLE_SIZE === 0 && !rest.includes('.word');
      return isWanted && !seen.has(rest) && seen.add(rest);
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function buildFixtures(): void {
  const root = packageFile();
  const save = (name: string, lines: string[]): void =>
    writeFileSync(builtFile(`${name}.txt`), `${lines.join('\n')}\n`);
  mkdirSync(builtFile(''), { recursive: true });
  for (const [name, options] of Object.entries(BUILDS)) {
    const relative = [`-ffile-prefix-map=${root}=.`, '-o', builtFile(name)];
    execFileSync(tool('gcc'), ['-g', ...options, ...BARE, ...relative, ...SOURCES], { cwd: root });
    chmodSync(builtFile(name), 0o644);
    if (!options.includes('-md')) save(name, listing('-d', builtFile(name)));
  }
  save('samples', sampleListing());
  writeFileSync(builtFile('stamp'), currentStamp());
}
