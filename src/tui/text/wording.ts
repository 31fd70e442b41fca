// The full screen's plain words for what line mode says in the thesis's forms.

import { basename } from 'node:path';
import type { Report, Source, Status, StopRecord } from '../../engine/index.ts';

const KINDS: Record<string, string> = {
  break: 'breakpoint',
  hbreak: 'hardware breakpoint',
  trace: 'tracepoint',
  catch: 'catchpoint',
  watch: 'watchpoint',
  rwatch: 'read watchpoint',
  awatch: 'access watchpoint',
};

function plainKind(kind: string): string {
  const temporary = kind.startsWith('t') && KINDS[kind.slice(1)];
  return temporary ? `temporary ${temporary}` : (KINDS[kind] ?? kind);
}

/** `(*deleted*) (*undone*) break [1]` */
const BREAKPOINT = /^(\(\*deleted\*\) )?(\(\*undone\*\) )?(old breakpoint|\w+) \[(\d+)\]/;
/** `at area:2 (shapes.c:9,12)`, or `at shapes.c:8 (shapes.c:9,12) <area:2>` */
const SPOT = /^ at (\S+|.+?) \(([^()]+?:\d+)(?:,\d+)?\)(?: <([^<>]+|.+?:\d+(?:\+0x\w+)?)>)?/;
/** `<area:2> (shapes.c:9,12) int area(int w = 4)` */
const FRAME = /^([* ] *\d+ )<.+?> \(([^()]+?:\d+)(?:,\d+)?\) (.*)$/;

/** `process 3 (rank 2): ` */
const PROCESS = /^process \d+(?: \(rank \d+\))?: /;

const functionIn = (label: string): string => label.replace(/(:\d+)?(\+0x\w+)?$/, '');

/** Unless `withPlace`, it leaves out where the breakpoint is. */
function plainBreakpoint(line: string, withPlace: boolean): string {
  const [head, deleted, undone, kind = '', id] = BREAKPOINT.exec(line) ?? [];
  if (!head) return line;
  const state = deleted ? 'deleted ' : undone ? 'disabled ' : '';
  const rest = line
    .slice(head.length)
    .replace(SPOT, (_, named: string, place: string, label?: string) =>
      withPlace ? ` at ${place} in ${functionIn(label ?? named)}` : '',
    );
  return `${state}${plainKind(kind)} ${id}${rest}`;
}

/** `text` is what stands between `=>` and `<=`. */
export function plainEvent(text: string): string {
  if (/^(next|step)i?$|^until$/.test(text)) return 'stepped';
  if (text === 'interrupt') return 'interrupted';
  return plainBreakpoint(text, false)
    .replace(/^signal /, '')
    .replace(/^finish (.*?)(\[0x\w+\])?(,|$)/, 'returned from $1$3');
}

function stopLine({ frame, userFrame }: StopRecord, text: string): string {
  const events = [
    ...text.matchAll(/^=> ((?:process \d+(?: \(rank \d+\))?: )?(?:thread \d+: )?)(.*) <=$/gm),
  ];
  const what = events.map(([, , event = '']) => plainEvent(event)).join(', ');
  const { function: name, file, line, pc } = userFrame ?? frame;
  const place = file && line ? ` (${basename(file)}:${line})` : '';
  return `${events[0]?.[1] ?? ''}${what}, in ${name ?? pc}${place}`;
}

function plainLine(line: string): string {
  const bare = line.replace(/^=> (.*?) <=/, '$1');
  const [who = ''] = PROCESS.exec(bare) ?? [];
  return who + plainBreakpoint(bare.slice(who.length), true).replace(FRAME, '$1$3 at $2');
}

/** The shortest name of a record's process. It is empty unless there are several. */
export function sourceName({ process, rank }: Source): string {
  if (rank !== undefined) return `rank ${rank}`;
  return process === undefined ? '' : `process ${process}`;
}

/** A report's text. Values, errors and whatever a program or script has printed stay as they
 * are. */
export function plainText({ record, text }: Report, width: number): string {
  const given = text(width);
  if (record.type === 'stop') return stopLine(record, given);
  const isVerbatim =
    record.type === 'message'
      ? record.printed || record.display !== undefined
      : ['value', 'error', 'stacks'].includes(record.type);
  return isVerbatim ? given : given.split('\n').map(plainLine).join('\n');
}

/** A brief run, such as a step, must not make the prompt flicker. */
export function plainPrompt(
  { prompt, isRunningLong, isAnyLive }: Status,
  awaitsStop = false,
): string {
  const steady =
    isRunningLong || awaitsStop
      ? prompt.replace('(stopped) >', '(running) >')
      : prompt.replace('(running) >', '(stopped) >');
  return steady.replace('(disconnected) >', isAnyLive ? '(no process) >' : '(not started) >');
}
