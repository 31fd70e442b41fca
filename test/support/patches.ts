// What the tests of patches share.

export const needsPatches = { skip: process.arch !== 'x64' && 'patches are for x86-64' };

/** For each patch that the nub has, how often it has been laid. */
export async function timesLaid(d) {
  return [...(await d.process.wire.nub.patches()).values()].map((each) => each.timesLaid);
}

export const tracesOf = (d) =>
  d.reports.map(({ record }) => record).filter(({ type }) => type === 'trace');
