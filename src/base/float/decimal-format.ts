// The decimal floating-point formats of IEEE 754-2008 (§3.5), in the binary integer encoding that
// every machine of ldb's uses.

export interface DecimalFormat {
  name: string;
  size: number;
  /** Decimal digits of precision. */
  digits: number;
  exponentBits: number;
  bias: number;
}

export const DECIMAL_FORMATS: DecimalFormat[] = [
  { name: 'D32', size: 4, digits: 7, exponentBits: 8, bias: 101 },
  { name: 'D64', size: 8, digits: 16, exponentBits: 10, bias: 398 },
  { name: 'D128', size: 16, digits: 34, exponentBits: 14, bias: 6176 },
];

/** A finite value is coefficient × 10^power. 1.5 and 1.50 are equal, but are kept apart. */
export interface Decimal {
  kind: 'finite' | 'infinite' | 'nan';
  negative: boolean;
  coefficient: bigint;
  power: number;
}

export const finiteDecimal = (negative: boolean, coefficient: bigint, power: number): Decimal => ({
  kind: 'finite',
  negative,
  coefficient,
  power,
});

export const specialDecimal = (kind: 'infinite' | 'nan', negative = false): Decimal => ({
  kind,
  negative,
  coefficient: 0n,
  power: 0,
});

export const powerOfTen = (power: number): bigint => 10n ** BigInt(power);

export const digitCount = (value: bigint): number => (value === 0n ? 0 : String(value).length);

const greatestPower = ({ exponentBits, bias }: DecimalFormat): number =>
  3 * 2 ** (exponentBits - 2) - 1 - bias;

/** Without its last `count` digits: to nearest, ties to even. */
function shortened(coefficient: bigint, count: number): bigint {
  if (count > digitCount(coefficient)) return 0n;
  const unit = powerOfTen(count);
  const kept = coefficient / unit;
  const twiceRest = 2n * (coefficient % unit);
  return twiceRest > unit || (twiceRest === unit && kept & 1n) ? kept + 1n : kept;
}

/** The power of ten changes no more than it must. */
export function roundDecimal(x: Decimal, format: DecimalFormat): Decimal {
  if (x.kind !== 'finite') return x;
  const dropped = Math.max(0, digitCount(x.coefficient) - format.digits, -format.bias - x.power);
  let coefficient = shortened(x.coefficient, dropped);
  let power = x.power + dropped;
  if (digitCount(coefficient) > format.digits) {
    coefficient /= 10n;
    power++;
  }
  const excess = Math.max(0, power - greatestPower(format));
  if (coefficient === 0n) return finiteDecimal(x.negative, 0n, power - excess);
  if (digitCount(coefficient) + excess > format.digits)
    return specialDecimal('infinite', x.negative);
  return finiteDecimal(x.negative, coefficient * powerOfTen(excess), power - excess);
}

// The five bits after the sign, for the values that are not finite.
const INFINITE = 0b11110n;
const NAN = 0b11111n;

/** After the sign come the exponent and the coefficient. A coefficient too large for the bits that
 * are left begins with the bits 100, which are replaced by the bits 11 before the exponent. */
export function decodeDecimal(bits: bigint, format: DecimalFormat): Decimal {
  const width = format.size * 8;
  const field = (from: number, count: number): bigint =>
    BigInt.asUintN(count, bits >> BigInt(from));
  const negative = field(width - 1, 1) === 1n;
  const head = field(width - 6, 5);
  if (head >= INFINITE) return specialDecimal(head === NAN ? 'nan' : 'infinite', negative);
  const isLarge = head >> 3n === 0b11n;
  const stored = width - 1 - format.exponentBits - (isLarge ? 2 : 0);
  const coefficient = field(0, stored) | (isLarge ? 0b100n << BigInt(stored) : 0n);
  const isCanonical = digitCount(coefficient) <= format.digits;
  const power = Number(field(stored, format.exponentBits)) - format.bias;
  return finiteDecimal(negative, isCanonical ? coefficient : 0n, power);
}

export function encodeDecimal(value: Decimal, format: DecimalFormat): bigint {
  const { kind, negative, coefficient, power } = roundDecimal(value, format);
  const width = format.size * 8;
  const sign = negative ? 1n << BigInt(width - 1) : 0n;
  if (kind !== 'finite') return sign | ((kind === 'nan' ? NAN : INFINITE) << BigInt(width - 6));
  const room = width - 1 - format.exponentBits;
  const isLarge = coefficient >> BigInt(room) !== 0n;
  const stored = isLarge ? room - 2 : room;
  const marker = isLarge ? 0b11n << BigInt(width - 3) : 0n;
  const exponent = BigInt(power + format.bias) << BigInt(stored);
  return sign | marker | exponent | BigInt.asUintN(stored, coefficient);
}

/** Every digit of the coefficient is shown, so that the text reads back as the same bits. */
export function decimalText({ kind, negative, coefficient, power }: Decimal): string {
  if (kind === 'nan') return 'nan';
  const sign = negative ? '-' : '';
  if (kind === 'infinite') return `${sign}inf`;
  const digits = String(coefficient);
  const lead = power + digits.length - 1;
  if (power > 0 || lead < -6) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    const exponent = String(Math.abs(lead)).padStart(2, '0');
    return `${sign}${digits[0]}${fraction}e${lead < 0 ? '-' : '+'}${exponent}`;
  }
  if (power === 0) return sign + digits;
  const padded = digits.padStart(1 - power, '0');
  return `${sign}${padded.slice(0, power)}.${padded.slice(power)}`;
}
