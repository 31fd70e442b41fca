// The registers of AVX and AVX-512, and where they lie in an XSAVE area (Intel's manual, volume 1,
// chapter 13).

import type { RegisterValues } from '../../memory/registers.ts';
import type { ExtendedSet, Register } from '../machine.ts';
import { range, series } from '../registers.ts';

// The first three numbers are DWARF's. It has none for the upper parts of vector registers.
export const XMM0 = 17;
export const XMM16 = 67;
export const K0 = 118;
export const YMM0_HIGH = 1100;
export const ZMM0_HIGH = 1200;

const continued = (registers: Register[], first: number): Register[] =>
  registers.map((register, i) => ({ ...register, next: first + i }));

export const VECTOR_REGISTERS: Register[] = [
  ...continued(series('xmm0-15', XMM0, 16, 'vector'), YMM0_HIGH),
  ...continued(series('xmm16-31', XMM16, 16, 'extension'), YMM0_HIGH + 16),
  ...continued(series('ymm0-31h', YMM0_HIGH, 16, 'extension'), ZMM0_HIGH),
  ...series('zmm0-31h', ZMM0_HIGH, 32, 'extension'),
  ...series('k0-7', K0, 8, 'extension'),
];

export const FXSAVE = 'fctrl fstat fxtag _:18 mxcsr _:4 st0-7:16 xmm0-15';

// Offsets in the area: of the components that the processor has, as ptrace and a signal frame give
// them; of those that are in use; and of the first component after the FXSAVE part.
const FEATURES_AT = 464;
const SIGNAL_FEATURES_AT = 472;
const IN_USE_AT = 512;
const FIRST_COMPONENT_AT = 576;
/** In a signal frame, this stands where ptrace puts the features. */
const SIGNAL_MAGIC = 0x46505853;
const X87_AND_SSE = 0b11;

interface Component {
  bit: number;
  size: number;
  layout: string;
  numbers: number[];
}

const AVX: Component = {
  bit: 2,
  size: 256,
  layout: 'ymm0-15h',
  numbers: range(YMM0_HIGH, YMM0_HIGH + 15),
};

/** Intel's processors keep the room that MPX had, and AMD's have none. */
const MPX_GAP: Component = { bit: 3, size: 256, layout: '_:256', numbers: [] };
const SIZE_WITH_GAP = 2688;

const AVX512: Component[] = [
  { bit: 5, size: 64, layout: 'k0-7', numbers: range(K0, K0 + 7) },
  { bit: 6, size: 512, layout: 'zmm0-15h', numbers: range(ZMM0_HIGH, ZMM0_HIGH + 15) },
  {
    bit: 7,
    size: 1024,
    layout: range(16, 31)
      .map((i) => `xmm${i} ymm${i}h zmm${i}h`)
      .join(' '),
    numbers: range(16, 31).flatMap((i) => [XMM16 + i - 16, YMM0_HIGH + i, ZMM0_HIGH + i]),
  },
];

const layoutOf = (components: Component[]): string =>
  [FXSAVE, '_:160', ...components.map(({ layout }) => layout)].join(' ');

function componentsIn(area: Buffer): Component[] {
  if (area.length < FIRST_COMPONENT_AT + AVX.size) return [];
  const isSignalFrame = area.readUInt32LE(FEATURES_AT) === SIGNAL_MAGIC;
  const features = area.readUInt32LE(isSignalFrame ? SIGNAL_FEATURES_AT : FEATURES_AT);
  const has = ({ bit }: Component): boolean => (features & (1 << bit)) !== 0;
  if (!has(AVX)) return [];
  if (!AVX512.every(has)) return [AVX];
  return [AVX, ...(area.length >= SIZE_WITH_GAP ? [MPX_GAP] : []), ...AVX512];
}

/** A component that is not in use may hold stale bytes, and is ignored when it is written back. */
function prepare(bytes: Uint8Array, written?: RegisterValues): string {
  const area = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const components = componentsIn(area);
  if (components.length === 0) return FXSAVE;
  let inUse = area.readUInt8(IN_USE_AT);
  let at = FIRST_COMPONENT_AT;
  for (const { bit, size, numbers } of components) {
    if (numbers.length > 0 && !(inUse & (1 << bit))) area.subarray(at, at + size).fill(0);
    if (numbers.some((number) => written?.has(number))) inUse |= (1 << bit) | X87_AND_SSE;
    at += size;
  }
  area.writeUInt8(inUse, IN_USE_AT);
  return layoutOf(components);
}

/** An area as ptrace gives it, with room for the values; undefined if FXSAVE has room for all. */
export function blankArea(values: RegisterValues): Buffer | undefined {
  if (!values.has(YMM0_HIGH)) return undefined;
  const components = values.has(ZMM0_HIGH) ? [AVX, MPX_GAP, ...AVX512] : [AVX];
  const area = Buffer.alloc(components.reduce((end, { size }) => end + size, FIRST_COMPONENT_AT));
  const used = components.filter((each) => each !== MPX_GAP);
  area.writeUInt32LE(
    used.reduce((all, { bit }) => all | (1 << bit), X87_AND_SSE),
    FEATURES_AT,
  );
  return area;
}

/** GDB before version 14 knows only Intel's offsets, and ignores an area of AMD's. */
export function withIntelOffsets(area: Uint8Array): Uint8Array {
  // The second size has the register of protection keys too.
  const amdSizes = [SIZE_WITH_GAP - MPX_GAP.size, SIZE_WITH_GAP - MPX_GAP.size + 8];
  if (!amdSizes.includes(area.length)) return area;
  const gapAt = FIRST_COMPONENT_AT + AVX.size;
  return Buffer.concat([area.subarray(0, gapAt), Buffer.alloc(MPX_GAP.size), area.subarray(gapAt)]);
}

export const XSAVE: ExtendedSet = { layout: layoutOf([AVX, MPX_GAP, ...AVX512]), prepare };
