// The requests for scopes and variables, and those that change a value.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { LdbError } from '../../base/errors.ts';
import { harmless } from '../../base/text.ts';
import type { Inspected, Showing, VariableKind } from '../../engine/index.ts';
import type { Fields } from '../link/fields.ts';
import type { Container, Parts } from '../state/parts.ts';
import type { FramePlace } from '../state/stops.ts';
import { frameIn, type Handler, invalidate } from './request.ts';

/** How many children are sent to an editor that does not ask for a page, and the most to one that
 * does. A last row opens into the rest. */
const USUAL_PAGE = 1000;
const LARGEST_PAGE = 10_000;

const SCOPES: [VariableKind, Omit<DebugProtocol.Scope, 'variablesReference'>][] = [
  ['locals', { name: 'Locals', presentationHint: 'locals', expensive: false }],
  ['globals', { name: 'Globals', expensive: true }],
  ['registers', { name: 'Registers', presentationHint: 'registers', expensive: true }],
];

export const showingIn = (args: Fields): Showing => ({
  format: args.object('format').flag('hex') ? 'x' : '',
});

/** What every kind of response says of a value, besides its text. */
export function valueFields({ containers, places }: Parts, frame: FramePlace, value: Inspected) {
  const { type, canOpen, length, children } = value;
  const address = value.target ?? value.extent?.address;
  const isNumbered = length !== undefined;
  return {
    ...(type && { type: harmless(type) }),
    variablesReference: canOpen
      ? containers.add({ frame, isNumbered, children, sent: new Map() })
      : 0,
    ...(canOpen && isNumbered && { indexedVariables: Math.min(length, 2 ** 31 - 1) }),
    ...(!!address && { memoryReference: places.reference({ process: frame.process, address }) }),
  };
}

const scopes: Handler<DebugProtocol.ScopesResponse> = (parts, { args }) => {
  const id = args.neededInteger('frameId');
  return parts.turns.whenStopped(() => {
    const frame = parts.frames.get(id);
    const views = parts.session.viewsOf(frame.process);
    const reference = (kind: VariableKind): number => {
      const children: Container['children'] = (from, count, showing) =>
        views.frameVariables(frame, kind, { from, count }, showing);
      const container = { frame, isNumbered: false, children, sent: new Map() };
      return parts.containers.add(container, `${id} ${kind}`);
    };
    return {
      scopes: SCOPES.map(([kind, scope]) => ({ ...scope, variablesReference: reference(kind) })),
    };
  });
};

/** The row that opens into a container's children from one of them on. */
function restRow({ containers }: Parts, container: Container, start: number) {
  const children: Container['children'] = async (from, count, showing) => {
    const { items, next } = await container.children(start + from, count, showing);
    return { items, next: next && next - start };
  };
  const rest = { ...container, isNumbered: false, children, sent: new Map() };
  return { name: '…', value: 'more', variablesReference: containers.add(rest) };
}

async function page(parts: Parts, container: Container, from: number, count: number, how: Showing) {
  const size = Math.min(count || USUAL_PAGE, LARGEST_PAGE);
  const { items, next } = await container.children(from, size, how);
  // An editor tells rows apart by their names, and a multimap's keys may be equal.
  const uses = new Map<string, number>();
  const rows = items.map((item): DebugProtocol.Variable => {
    const use = (uses.get(item.name) ?? 0) + 1;
    uses.set(item.name, use);
    const name = harmless(use > 1 ? `${item.name} #${use}` : item.name);
    container.sent.set(name, item);
    return {
      name,
      value: harmless(item.text),
      ...valueFields(parts, container.frame, item),
      ...(item.expression && { evaluateName: item.expression }),
    };
  });
  return next && size !== count ? [...rows, restRow(parts, container, next)] : rows;
}

const variables: Handler<DebugProtocol.VariablesResponse> = (parts, { args }) => {
  const reference = args.neededInteger('variablesReference');
  const filter = args.choice('filter', ['indexed', 'named']);
  const [from, count] = [args.integer('start') ?? 0, args.integer('count') ?? 0];
  const showing = showingIn(args);
  return parts.turns.whenStopped(async () => {
    const container = parts.containers.get(reference);
    if (filter && (filter === 'indexed') !== container.isNumbered) return { variables: [] };
    return { variables: await page(parts, container, from, count, showing) };
  });
};

/** An editor may name a child that it has not been sent. */
export async function childNamed(container: Container, name: string): Promise<Inspected> {
  const index = container.isNumbered ? Number(/^\[(\d+)\]$/.exec(name)?.[1] ?? 0) : 0;
  const count = container.isNumbered && index > 0 ? 1 : USUAL_PAGE;
  const child =
    container.sent.get(name) ??
    (await container.children(index, count, { format: '' })).items.find((c) => c.name === name);
  if (!child) throw new LdbError(`there is no ${name} here`);
  return child;
}

/** `find` gives what is to be assigned to. Other values may show the same bytes. */
function setter(
  find: (parts: Parts, args: Fields) => Promise<[FramePlace, Inspected]>,
): Handler<DebugProtocol.SetVariableResponse> {
  return (parts, { args, afterwards }) => {
    const source = args.neededText('value');
    const showing = showingIn(args);
    return parts.turns.whenStopped(async () => {
      const [frame, old] = await find(parts, args);
      const value = await old.assign(source, showing);
      afterwards(() => invalidate(parts, 'variables'));
      return { value: harmless(value.text), ...valueFields(parts, frame, value) };
    });
  };
}

const setVariable = setter(async ({ containers }, args) => {
  const container = containers.get(args.neededInteger('variablesReference'));
  return [container.frame, await childNamed(container, args.neededText('name'))];
});

const setExpression = setter(async (parts, args) => {
  const frame = frameIn(parts, args);
  const views = parts.session.viewsOf(frame.process);
  return [frame, await views.inspect(frame, args.neededText('expression'), { format: '' })];
});

export const variableRequests = { scopes, variables, setVariable, setExpression };
