// Starting a bare program under SIMH.

import type { Machine } from '../../arch/machine.ts';
import type { Simulator } from '../../arch/simulator.ts';
import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { findOnPath } from '../../base/paths.ts';
import type { Launch } from '../nub/tracer.ts';
import type { Wire } from '../wire.ts';
import { SimhConsole } from './console.ts';
import type { BareProgram } from './runner.ts';
import { type Image, SimhWire } from './wire.ts';

export async function launchUnderSimh(
  machine: Machine,
  simulator: Simulator,
  image: Image & Pick<BareProgram, 'hasCode'> & { end: bigint },
  launch: Launch,
): Promise<Wire> {
  if (launch.arguments.length > 1)
    throw new LdbError('a program with no operating system takes no arguments');
  if (launch.errors)
    throw new LdbError('a program with no operating system has one console; redirect it with >');
  const path = findOnPath(simulator.command);
  if (!path)
    throw new LdbError(
      `a program for ${machine.name} needs ${simulator.command}; install the package simh`,
    );
  const board = simulator.board(image.end);
  if (!board)
    throw new LdbError(`${simulator.command} has no memory at ${hex(image.end)}; link it lower`);
  const simh = new SimhConsole(path, machine.littleEndian);
  try {
    const program = { machine, simulator, board, hasCode: image.hasCode };
    return await new SimhWire(simh, program, launch).open(image);
  } catch (error) {
    await simh.close();
    throw error;
  }
}
