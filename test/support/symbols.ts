// What binutils say of a program's symbols.

import { tool } from './programs.ts';

export function addressByNm(program, name) {
  const [, digits] = new RegExp(`^(\\w+) . ${name}$`, 'm').exec(tool('nm', program));
  return BigInt(`0x${digits}`);
}
