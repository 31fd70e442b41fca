// The requests that set watchpoints.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Inspected, Subject } from '../../engine/index.ts';
import { Fields } from '../link/fields.ts';
import type { Wish } from '../state/breakpoints.ts';
import type { Parts } from '../state/parts.ts';
import type { FramePlace } from '../state/stops.ts';
import { replaceGroup, termsIn } from './breakpoints.ts';
import { frameIn, type Handler } from './request.ts';
import { childNamed } from './variables.ts';

const KINDS = { write: 'watch', read: 'rwatch', readWrite: 'awatch' } as const;
const ACCESS_TYPES = Object.keys(KINDS) as (keyof typeof KINDS)[];

/** What a `dataId` holds, as JSON. */
interface Watched extends FramePlace {
  /** Of the stop at which `expression` has its meaning. */
  serial: number;
  expression: string;
  /** It is a local's name, whose watchpoint ends with the local. */
  isLocal: boolean;
  /** The same bytes, for a later stop. */
  bytes: string;
}

const bytesAt = ({ address, size }: NonNullable<Inspected['extent']>): string =>
  `*(unsigned char (*)[${size}])${hex(address)}`;

async function watchedIn(parts: Parts, args: Fields): Promise<Watched> {
  const { session, containers, stops, places } = parts;
  const name = args.neededText('name');
  const reference = args.integer('variablesReference');
  const size = args.integer('bytes', 1);
  const container = reference ? containers.get(reference) : undefined;
  const frame = container?.frame ?? frameIn(parts, args);
  const common = { ...frame, serial: stops.serial, isLocal: false };
  if (args.flag('asAddress')) {
    const { process, address } = places.addressIn(args, 'name');
    if (process !== stops.focus.process) throw new LdbError(`first give process ${process}`);
    const bytes = bytesAt({ address, size: size ?? 1 });
    return { ...common, expression: bytes, bytes };
  }
  const views = session.viewsOf(frame.process);
  if (!container && (await views.expressionTraits(frame, name)).mayChangeProgram)
    throw new LdbError('what is watched cannot call or assign');
  const { extent, expression } = await (container
    ? childNamed(container, name)
    : views.inspect(frame, name, { format: '' }));
  if (!extent) throw new LdbError(`${name} has no address of its own, so it cannot be watched`);
  const bytes = bytesAt({ ...extent, ...(size && { size }) });
  if (size || !expression) return { ...common, expression: bytes, bytes };
  const { usesFrame } = await views.expressionTraits(frame, expression);
  return { ...common, expression, bytes, isLocal: usesFrame && /^\w+$/.test(expression) };
}

const dataBreakpointInfo: Handler<DebugProtocol.DataBreakpointInfoResponse> = (parts, { args }) =>
  parts.turns.whenStopped(async () => {
    args.neededText('name');
    try {
      const watched = await watchedIn(parts, args);
      const dataId = JSON.stringify(watched);
      return { dataId, description: watched.expression, accessTypes: ACCESS_TYPES };
    } catch (error) {
      if (!(error instanceof LdbError)) throw error;
      return { dataId: null, description: error.message };
    }
  });

function fieldsOfId(dataId: string): Fields {
  try {
    return new Fields(JSON.parse(dataId), 'dataId');
  } catch {
    throw new LdbError(`${dataId} is not a dataId that dataBreakpointInfo has given`);
  }
}

/** It moves the focus to the frame in which the expression is meant. */
function subjectOf({ session, stops }: Parts, dataId: string, access: keyof typeof KINDS): Subject {
  if (session.status.isRunningLong) throw new LdbError('the program is running; pause it first');
  const watched = fieldsOfId(dataId);
  const kind = KINDS[access];
  const process = watched.neededInteger('process');
  const isLocal = watched.flag('isLocal');
  if (watched.integer('serial') === stops.serial) {
    const thread = watched.neededInteger('thread');
    stops.focusOn({ process, thread, index: watched.neededInteger('index') });
    return { kind, expression: watched.neededText('expression'), byAddress: !isLocal };
  }
  if (isLocal) throw new LdbError('the variable was chosen at an earlier stop; choose it again');
  return { kind, expression: watched.neededText('bytes'), byAddress: true, process };
}

const setDataBreakpoints: Handler<DebugProtocol.SetDataBreakpointsResponse> = (parts, { args }) => {
  const wishes = args.objects('breakpoints').map((given): Wish => {
    const dataId = given.neededText('dataId');
    const access = given.choice('accessType', ACCESS_TYPES) ?? 'write';
    const subject = (): Subject => subjectOf(parts, dataId, access);
    return { ...termsIn(given), key: `${access} ${dataId}`, subject };
  });
  return replaceGroup(parts, 'data', wishes);
};

export const dataBreakpointRequests = { dataBreakpointInfo, setDataBreakpoints };
