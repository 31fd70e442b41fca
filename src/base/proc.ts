// Reading the small files that /proc has for each process and thread (proc(5)).

import { readFileSync } from 'node:fs';

/** Anything in /proc can vanish at any moment, or be forbidden to this user. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Error && 'syscall' in error) return undefined;
    throw error;
  }
}

/** A line of /proc/ID/status, where ID is any thread's. */
export function statusField(id: number, name: string): string | undefined {
  const status = ifReadable(() => readFileSync(`/proc/${id}/status`, 'latin1'));
  return new RegExp(`^${name}:\\s*(.*)`, 'm').exec(status ?? '')?.[1];
}

/** The fields of /proc/ID/stat after the command's name; the first is the state. */
export function statFields(id: number | 'self'): string[] | undefined {
  const stat = ifReadable(() => readFileSync(`/proc/${id}/stat`, 'latin1'));
  return stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
}
