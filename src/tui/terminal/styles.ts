// The parameters of SGR: what a style shows, and the fewest that turn one style into another.

interface Style {
  foreground: string;
  background: string;
  attributes: string[];
}

function parse(style: string): Style {
  const parts: string[] = style.match(/[34]8;5;\d+|[34]8;2(;\d+){3}|\d+/g) ?? [];
  return {
    foreground: parts.findLast((part) => /^[39]\d/.test(part)) ?? '',
    background: parts.findLast((part) => /^(4|10)\d/.test(part)) ?? '',
    attributes: parts.filter((part) => part.length === 1),
  };
}

/** The part of a style that shows on a space: its background, unless it underlines or inverts. */
export function onSpace(style: string): string {
  if (!style) return style;
  const { background, attributes } = parse(style);
  return attributes.includes('4') || attributes.includes('7') ? style : background;
}

/** Whether erasing leaves cells in this style. */
export const isErasable = (style: string): boolean => parse(style).attributes.length === 0;

const UNDO: Record<string, string> = { 1: '22', 2: '22', 3: '23', 4: '24', 7: '27' };

/** The shortest parameters of SGR that change the style `from` into `to`. */
export function transition(from: string, to: string): string {
  const old = parse(from);
  const next = parse(to);
  const undone = new Set(
    old.attributes.filter((each) => !next.attributes.includes(each)).map((each) => UNDO[each]),
  );
  const changes = [
    ...undone,
    ...next.attributes.filter((each) => !old.attributes.includes(each) || undone.has(UNDO[each])),
    old.foreground !== next.foreground && (next.foreground || '39'),
    old.background !== next.background && (next.background || '49'),
  ]
    .filter(Boolean)
    .join(';');
  const afresh = to && `0;${to}`;
  return changes && changes.length < afresh.length ? changes : afresh;
}
