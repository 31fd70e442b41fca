// What keys do at the Source pane's cursor.

import { searchQuestion, toMatch } from '../search/search.ts';
import { EditedListing } from './listing.ts';
import type { Actions, Host } from './pane.ts';
import type { SourcePane } from './source.ts';

export function sourceActions(pane: SourcePane, host: Host): Actions {
  const atCursor = (act: (location: string) => Promise<void> | void) => () => {
    const { location } = pane;
    if (location) return act(location);
    const isEdited = pane.listing instanceof EditedListing;
    host.notify(isEdited ? 'this text has not been built yet' : 'there is no source here');
  };
  const ofWord = (command: string) => () => {
    const { word, focusElsewhere } = pane;
    if (!word) return host.notify('there is no name under the cursor');
    if (focusElsewhere)
      host.notify(`names mean what they do in ${focusElsewhere}, the chosen frame`);
    return host.command(`${command} ${word.expression}`);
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
    'match-after': () => toMatch(pane, 1, host),
    'match-before': () => toMatch(pane, -1, host),
    breakpoint: atCursor((location) => {
      const ids = new Set(pane.marksHere.map(({ id }) => id));
      return host.command(ids.size > 0 ? `d ${[...ids].join(' ')}` : `b ${location}`, true);
    }),
    'run-to-cursor': atCursor(async (location) => {
      const { process, state } = host.session.status;
      if (process && state !== 'core') return host.command(`advance ${location}`, true);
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
    search: () => host.ask(searchQuestion(pane, host)),
    line() {
      const answer = (text: string): void =>
        /^\d+$/.test(text)
          ? pane.jump(Number(text) - 1, 0)
          : host.notify(`${text} is not a line's number`);
      host.ask({ label: 'go to line', answer });
    },
  };
}
