// The VAX's opcodes, in runs of consecutive numbers. Those of two bytes have their escape first.
//
// After each name come the types of its operands: b, w, l, q and o are integers of 1 to 16 bytes,
// and f, d, g and h are floats. B and W are branch displacements. A dash is a reserved opcode.

import { lazy } from '../../base/lazy.ts';

export interface Opcode {
  name: string;
  operands: string[];
}

const twoAndThree = (names: string, t: string): string =>
  names.replace(/\w+/g, (name) => `${name}${t}2:${t}${t} ${name}${t}3:${t}${t}${t}`);

/** Twenty-four that each integer type has. */
const integers = (t: string): string =>
  `${twoAndThree('add sub mul div bis bic xor', t)} mneg${t}:${t}${t} case${t}:${t}${t}${t}
   mov${t}:${t}${t} cmp${t}:${t}${t} mcom${t}:${t}${t} bit${t}:${t}${t}
   clr${t}:${t} tst${t}:${t} inc${t}:${t} dec${t}:${t}`;

/** Twenty-three that each float type has. `extension` is the type of emod's extra bits. */
const floats = (t: string, extension: string, other: string): string =>
  `${twoAndThree('add sub mul div', t)} cvt${t}b:${t}b cvt${t}w:${t}w cvt${t}l:${t}l cvtr${t}l:${t}l
   cvtb${t}:b${t} cvtw${t}:w${t} cvtl${t}:l${t} acb${t}:${t}${t}${t}W
   mov${t}:${t}${t} cmp${t}:${t}${t} mneg${t}:${t}${t} tst${t}:${t}
   emod${t}:${t}${extension}${t}l${t} poly${t}:${t}wb cvt${t}${other}:${t}${other}`;

const RUNS: Record<string, string> = {
  '00': 'halt nop rei bpt ret rsb ldpctx svpctx',
  '08': 'cvtps:wbwb cvtsp:wbwb index:llllll crc:blwb prober:bwb probew:bwb insque:bb remque:bl',
  '10': 'bsbb:B brb:B bneq:B beql:B bgtr:B bleq:B jsb:b jmp:b',
  '18': 'bgeq:B blss:B bgtru:B blequ:B bvc:B bvs:B bcc:B blssu:B',
  '20': 'addp4:wbwb addp6:wbwbwb subp4:wbwb subp6:wbwbwb',
  '24': 'cvtpt:wbbwb mulp:wbwbwb cvttp:wbbwb divp:wbwbwb',
  '28': 'movc3:wbb cmpc3:wbb scanc:wbbb spanc:wbbb',
  '2c': 'movc5:wbbwb cmpc5:wbbwb movtc:wbbbwb movtuc:wbbbwb',
  '30': 'bsbw:W brw:W cvtwl:wl cvtwb:wb movp:wbb cmpp3:wbb cvtpl:wbl cmpp4:wbwb',
  '38': 'editpc:wbbb matchc:wbwb locc:bwb skpc:bwb movzwl:wl acbw:wwwW movaw:wl pushaw:w',
  '40': floats('f', 'b', 'd'),
  '58': 'adawi:ww - - - insqhi:bq insqti:bq remqhi:ql remqti:ql',
  '60': floats('d', 'b', 'f'),
  '78': 'ashl:bll ashq:bqq emul:lllq ediv:lqll clrq:q movq:qq movaq:ql pushaq:q',
  '80': integers('b'),
  '98': 'cvtbl:bl cvtbw:bw movzbl:bl movzbw:bw rotl:bll acbb:bbbW movab:bl pushab:b',
  a0: integers('w'),
  b8: 'bispsw:w bicpsw:w popr:w pushr:w chmk:w chme:w chms:w chmu:w',
  c0: integers('l'),
  d8: 'adwc:ll sbwc:ll mtpr:ll mfpr:ll movpsl:l pushl:l moval:ll pushal:l',
  e0: 'bbs:lbB bbc:lbB bbss:lbB bbcs:lbB bbsc:lbB bbcc:lbB bbssi:lbB bbcci:lbB',
  e8: 'blbs:lB blbc:lB ffs:lbbl ffc:lbbl cmpv:lbbl cmpzv:lbbl extv:lbbl extzv:lbbl',
  f0: 'insv:llbb acbl:lllW aoblss:llB aobleq:llB sobgeq:lB sobgtr:lB cvtlb:lb cvtlw:lw',
  f8: 'ashp:bwbbwb cvtlp:lwb callg:bb calls:lb xfc',
  fd32: 'cvtdh:dh cvtgf:gf',
  fd40: floats('g', 'w', 'h'),
  fd60: floats('h', 'w', 'g'),
  fd7c: 'clro:o movo:oo movao:ol pushao:o',
  fd98: 'cvtfh:fh cvtfg:fg',
  fdf6: 'cvthf:hf cvthd:hd',
  fffd: 'bugl:l bugw:w',
};

export const opcodes = lazy(() => {
  const table = new Map<number, Opcode>();
  for (const [first, run] of Object.entries(RUNS)) {
    for (const [i, entry] of run.split(/\s+/).entries()) {
      const [name = '', operands = ''] = entry.split(':');
      if (name !== '-')
        table.set(Number.parseInt(first, 16) + i, { name, operands: [...operands] });
    }
  }
  return table;
});
