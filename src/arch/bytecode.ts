// The bytecode of hit filters, which nub/core/bytecode.c runs and a machine's patcher compiles.
// It works on a stack of 64-bit words, cannot store, and jumps only forwards.

/** In the order of their codes. */
export const OPERATIONS = [
  ...['constant', 'register', 'load', 'signed', 'unsigned', 'unless', 'jump', 'fault'],
  ...['+', '-', '*', '&', '|', '^', '==', '<', 'below', '<<', '>>', 'sar'],
  ...['udiv', 'urem', '/', '%', 'text', 'same-text'],
  ...['real+', 'real-', 'real*', 'real/', 'real==', 'real<', 'real<='],
  ...['widen', 'narrow', 'to-real', 'to-integer', 'match'],
];

/** A `register` finds the general set at 0, and the float set here. */
export const FLOAT_SET_AT = 1024;

/** How many bytes follow an operation's code. Those of `match` come after a count. */
const OPERAND_SIZES: Record<string, number> = {
  constant: 8,
  register: 3,
  load: 1,
  signed: 1,
  unsigned: 1,
  unless: 2,
  jump: 2,
  'same-text': 2,
};

export interface Operation {
  name: string;
  operands: Buffer;
  /** Where it begins in the code, and where the next does. */
  start: number;
  end: number;
}

export function operationsOf(bytecode: Uint8Array): Operation[] {
  const code = Buffer.from(bytecode);
  const operations: Operation[] = [];
  for (let start = 0, end = 0; start < code.length; start = end) {
    const name = OPERATIONS[code.readUInt8(start)] ?? 'fault';
    const first = start + (name === 'match' ? 2 : 1);
    end = first + (name === 'match' ? code.readUInt8(start + 1) : (OPERAND_SIZES[name] ?? 0));
    operations.push({ name, operands: code.subarray(first, end), start, end });
  }
  return operations;
}

export const readsFloatSet = (bytecode: Uint8Array): boolean =>
  operationsOf(bytecode).some(
    ({ name, operands }) => name === 'register' && operands.readUInt16LE() >= FLOAT_SET_AT,
  );
