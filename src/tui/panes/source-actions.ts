// What keys do at the Source pane's cursor.

import type { Actions, Host } from './pane.ts';
import type { SourcePane } from './source.ts';

/** Matches the text literally, ignoring case unless it has a capital letter. */
const searchPattern = (text: string): RegExp =>
  new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), /\p{Lu}/u.test(text) ? 'g' : 'gi');

function findMatch(
  { listing, pattern, ...cursor }: SourcePane,
  direction: 1 | -1,
): [number, number] | undefined {
  for (let distance = 0; listing && pattern && distance <= listing.length; distance++) {
    const line = (cursor.line + direction * distance + listing.length) % listing.length;
    const columns = [...listing.text(line).matchAll(pattern)]
      .map(({ index }) => index)
      .filter((column) => distance > 0 || (column - cursor.column) * direction > 0);
    const column = columns.at(direction > 0 ? 0 : -1);
    if (column !== undefined) return [line, column];
  }
  return undefined;
}

export function sourceActions(pane: SourcePane, host: Host): Actions {
  const atCursor = (act: (location: string) => Promise<void> | void) => () => {
    const { location } = pane;
    return location ? act(location) : host.notify('there is no source here');
  };
  const toMatch = (direction: 1 | -1): void => {
    const found = findMatch(pane, direction);
    if (found) pane.jump(...found);
    else host.notify(pane.pattern ? 'no match' : 'nothing has been searched for');
  };
  const ofWord = (command: string) => () => {
    const { word } = pane;
    return word
      ? host.command(`${command} ${word.expression}`)
      : host.notify('there is no name under the cursor');
  };
  const toWord = (by: number) => () => {
    const { words, word } = pane;
    const index = words.findIndex(({ start }) => start === word?.start);
    pane.column = words[index + by]?.start ?? pane.column;
  };
  return {
    left: toWord(-1),
    right: toWord(1),
    print: ofWord('p'),
    display: ofWord('display'),
    watch: ofWord('watch'),
    back: () => pane.show(),
    'match-after': () => toMatch(1),
    'match-before': () => toMatch(-1),
    breakpoint: atCursor((location) => {
      const ids = new Set(pane.marksHere.map(({ id }) => id));
      return host.command(ids.size > 0 ? `d ${[...ids].join(' ')}` : `b ${location}`, true);
    }),
    'run-to-cursor': atCursor(async (location) => {
      if (host.session.status.state === 'stopped') return host.command(`advance ${location}`, true);
      await host.command(`tbreak ${location}`, true);
      await host.command('run');
    }),
    condition: atCursor((location) => {
      const [mark] = pane.marksHere;
      host.ask({
        label: 'break here if',
        text: mark?.condition ?? '',
        completesAs: 'p ',
        answer: (text) =>
          host.command(
            mark ? `condition ${mark.id} ${text}` : `b ${location}${text && ` if ${text}`}`,
          ),
      });
    }),
    trace: atCursor((location) => {
      const answer = (text: string): Promise<void> => host.command(`trace ${location} ${text}`);
      host.ask({
        label: 'trace here',
        text: pane.word?.expression ?? '',
        completesAs: 'p ',
        answer,
      });
    }),
    assembly() {
      pane.showsCode = !pane.showsCode;
      pane.show(pane.cursorDestination);
    },
    search() {
      const answer = (text: string): void => {
        if (text) pane.pattern = searchPattern(text);
        toMatch(1);
      };
      host.ask({ label: 'search', answer });
    },
    line() {
      const answer = (text: string): void =>
        /^\d+$/.test(text)
          ? pane.jump(Number(text) - 1, 0)
          : host.notify(`${text} is not a line's number`);
      host.ask({ label: 'go to line', answer });
    },
  };
}
