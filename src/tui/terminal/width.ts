// The width of a line that has styles in it. The bundle gives this to Ink too, in place of the
// string-width package, whose tables of emoji take longer to load than the first screen to draw.

import { widthOf } from '../text/row.ts';

export default function visibleWidth(line: string): number {
  return line
    .split('\x1b[')
    .reduce((width, part, i) => width + widthOf(i ? part.slice(part.indexOf('m') + 1) : part), 0);
}
