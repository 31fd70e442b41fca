// The newest breakpoint, trace, watch and signal events, and how often each breakpoint fires.

import { basename } from 'node:path';
import { cached } from '../../base/lazy.ts';
import type { EngineRecord } from '../../engine/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import { sourceName } from '../text/wording.ts';

export const EVENT_LIMIT = 20_000;
const TEXT_LIMIT = 2000;
const RATE_SECONDS = 2;

export interface LoggedEvent {
  /** In seconds since 1970. */
  time: number;
  kind: 'break' | 'trace' | 'watch' | 'signal' | 'exit' | 'gap';
  id: number | undefined;
  /** The name of its process, if there are several. */
  source: string;
  thread: number | undefined;
  place: SourcePlace | undefined;
  text: string;
  record: EngineRecord;
}

function describe(record: EngineRecord): Pick<LoggedEvent, 'kind' | 'id' | 'text'> | undefined {
  if (record.type === 'trace') {
    return {
      kind: 'trace',
      id: record.id,
      text: record.values.map(({ expression, text }) => `${expression} = ${text}`).join(', '),
    };
  }
  if (record.type === 'exit')
    return {
      kind: 'exit',
      id: undefined,
      text: 'code' in record ? `code ${record.code}` : record.signal,
    };
  if (record.type === 'message' && record.signal)
    return { kind: 'signal', id: undefined, text: record.signal };
  if (record.type === 'message' && record.missed)
    return { kind: 'gap', id: undefined, text: record.text };
  if (record.type !== 'stop') return undefined;
  const id = record.breakpoints?.[0];
  if (record.reason === 'watch')
    return { kind: 'watch', id, text: `${record.old} -> ${record.new}` };
  if (record.reason === 'signal')
    return { kind: 'signal', id, text: [record.signal, record.cause].filter(Boolean).join(': ') };
  return record.reason === 'breakpoint'
    ? { kind: 'break', id, text: record.frame.function ?? record.frame.pc }
    : undefined;
}

function placeOf(record: EngineRecord): SourcePlace | undefined {
  if (record.type !== 'stop' && record.type !== 'trace') return undefined;
  const { file, line } = record.type === 'stop' ? (record.userFrame ?? record.frame) : record;
  return file && line ? { file, line, column: 0 } : undefined;
}

export const placeLabel = ({ place }: LoggedEvent): string =>
  place ? `${basename(place.file)}:${place.line}` : '';

export class EventLog {
  events: LoggedEvent[] = [];
  /** How many events have come, including those that have since been dropped. */
  total = 0;
  /** For each breakpoint, how many events it had in each recent tenth of a second. */
  private readonly ticks = new Map<number, Map<number, number>>();
  /** When each breakpoint's latest event arrived, by ldb's clock, since the nub's may differ. */
  private readonly arrivals = new Map<number, number>();

  /** Gives the event, if the record is of one. */
  add(record: EngineRecord): LoggedEvent | undefined {
    // A breakpoint's own stops have a rate. Any other stop ends every run of events.
    const isOtherStop = record.type === 'stop' && record.reason !== 'breakpoint';
    if (isOtherStop || record.type === 'exit') this.ticks.clear();
    const described = describe(record);
    if (!described) return undefined;
    const time = 'time' in record ? record.time : Date.now() / 1000;
    const place = placeOf(record);
    const thread = 'thread' in record ? record.thread : undefined;
    const event = {
      ...described,
      text: described.text.slice(0, TEXT_LIMIT),
      time,
      source: 'process' in record ? sourceName(record) : '',
      thread,
      place,
      record,
    };
    if (this.events.length >= EVENT_LIMIT) this.events = this.events.slice(EVENT_LIMIT / 4);
    this.events.push(event);
    this.total++;
    if (event.id !== undefined) this.tick(event.id, Math.floor(time * 10));
    return event;
  }

  private tick(id: number, tenth: number): void {
    this.arrivals.set(id, performance.now());
    const ticks = cached(this.ticks, id, () => new Map<number, number>());
    if (!ticks.has(tenth))
      for (const old of ticks.keys()) if (old <= tenth - 10 * RATE_SECONDS) ticks.delete(old);
    ticks.set(tenth, (ticks.get(tenth) ?? 0) + 1);
  }

  /** Events a second over each breakpoint's latest seconds, for those that are still coming. */
  get rates(): [number, number][] {
    return [...this.ticks].flatMap(([id, ticks]): [number, number][] => {
      const tenths = [...ticks.keys()];
      const count = [...ticks.values()].reduce((sum, each) => sum + each, 0);
      const isRecent = performance.now() - (this.arrivals.get(id) ?? 0) < 1000 * RATE_SECONDS;
      return count > 1 && isRecent
        ? [[id, (10 * count) / (Math.max(...tenths) - Math.min(...tenths) + 1)]]
        : [];
    });
  }
}
