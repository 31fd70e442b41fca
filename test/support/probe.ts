// A debug probe and its board, as OpenOCD's server offers them: QEMU's RISC-V board, behind a proxy
// that gives it flash, ROM and only so many hardware breakpoints and watchpoints.

import assert from 'node:assert/strict';
import { background } from './cli.ts';
import { stubProxy } from './stub-proxy.ts';
import { socketPath } from './targets.ts';

export const FLASH = 0x80000000;
export const RAM = 0x80010000;
const BLOCK = 0x100;
const LIMITS = { breakpoints: 2, watchpoints: 1 };
const MAP = `<memory-map>
  <memory type="rom" start="0x1000" length="0x1000"/>
  <memory type="flash" start="0x80000000" length="0x10000">
    <property name="blocksize">0x100</property>
  </memory>
  <memory type="ram" start="0x80010000" length="0x10000"/>
</memory-map>`;
const FEATURES = 'PacketSize=400;qXfer:memory-map:read+;qXfer:features:read+;QStartNoAckMode+';

const isFlash = (address) => address >= FLASH && address < RAM;
const hexOf = (text) => Buffer.from(text, 'latin1').toString('hex');
const unescaped = (text) =>
  text.replace(/\}(.)/gs, (_, next) => String.fromCharCode(next.charCodeAt(0) ^ 0x20));

/** Gives the proxy. */
export async function probe(t) {
  const socket = socketPath();
  const board = `-M virt -display none -nic none -serial none -monitor none -bios none -S`;
  const gdb = ['-gdb', `unix:${socket},server=on,wait=on`];
  const options = [...board.split(' '), ...gdb];
  await background(t, 'qemu-system-riscv64', options).seen(/waiting for connection/);
  const used = { breakpoints: new Set(), watchpoints: new Set() };
  const erased = new Set();
  let writes = [];

  function point(request, address, ask) {
    const [, letter, type] = /^([zZ])(\d)/.exec(request);
    if (type === '0') return isFlash(address) ? 'E0E' : ask(request);
    const kind = type === '1' ? 'breakpoints' : 'watchpoints';
    if (letter === 'z') assert.ok(used[kind].delete(request.slice(1)), request);
    else if (used[kind].size < LIMITS[kind]) used[kind].add(request.slice(1));
    else return 'E0E';
    return ask(request);
  }

  async function flash(request, address, length, ask) {
    if (request.startsWith('vFlashErase')) {
      if (address % BLOCK || length % BLOCK || !isFlash(address)) return 'E05';
      for (let at = address; at < address + length; at += BLOCK) {
        erased.add(at);
        await ask(`M${at.toString(16)},${BLOCK.toString(16)}:${'ff'.repeat(BLOCK)}`);
      }
    } else if (request.startsWith('vFlashWrite')) {
      if (!erased.has(address - (address % BLOCK)) || address < writes.at(-1)?.[0]) return 'E05';
      writes.push([address, unescaped(request.replace(/^\w+:\w+:/, ''))]);
    } else {
      for (const [at, data] of writes)
        await ask(`M${at.toString(16)},${data.length.toString(16)}:${hexOf(data)}`);
      writes = [];
      erased.clear();
    }
    return 'OK';
  }

  return stubProxy(t, socket, async (request, ask, send) => {
    const [, ...fields] = /^(?:[mM]|[zZ]\d,|vFlash\w+:)(\w+),?(\w*)/.exec(request) ?? [];
    const [address, length] = fields.map((digits) => Number.parseInt(digits, 16));
    if (request.startsWith('qSupported')) return ask('qSupported').then(() => FEATURES);
    if (request.startsWith('qXfer:memory-map')) return `l${MAP}`;
    if (request.startsWith('qqemu')) return '';
    if (request === 'qfThreadInfo') return 'l';
    if (/^[zZ]/.test(request)) return point(request, address, ask);
    if (request.startsWith('vFlash')) return flash(request, address, length, ask);
    if (request.startsWith('M') && isFlash(address)) return 'OK';
    if (request === `qRcmd,${hexOf('reset halt')}`) {
      send('O');
      send(`O${hexOf('halted\n')}`);
      return ask(`qRcmd,${hexOf('system_reset')}`);
    }
    return (await ask(request)).replace(/^(T\w\w)thread:\w+;/, '$1');
  });
}
