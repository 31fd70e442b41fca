// The options that say how `run` starts a parallel job.

import { LdbError } from '../../base/errors.ts';
import type { JobOptions } from '../settings/options.ts';
import type { Option } from './option.ts';

/** They belong to the inferior that the job is run from, whichever of its ranks is current. */
function jobOption(key: keyof JobOptions, usage: string, summary: string): Option {
  const name = `job ${key}`;
  return {
    names: [name],
    usage,
    summary,
    get: (parts) => parts.family.firstOf(parts).debuggee.job[key],
    set(parts, text) {
      if (usage.includes('|') && !usage.split('|').includes(text))
        throw new LdbError(`usage: set ${name} ${usage}`);
      const { debuggee } = parts.family.firstOf(parts);
      debuggee.job = { ...debuggee.job, [key]: text };
    },
  };
}

export const jobOptions: Option[] = [
  jobOption(
    'launcher',
    '[COMMAND]',
    'The command, such as mpirun -n 8, by which run starts a nub for each rank; --launch sets it.',
  ),
  jobOption(
    'address',
    '[HOST[:PORT]]',
    "This machine's address, as ranks on other hosts are to call it; by default a private socket.",
  ),
  jobOption(
    'nub',
    '[PATH]',
    "Where the ranks' hosts have the nub, if they do not share ldb's files.",
  ),
  jobOption(
    'output',
    'ldb|launcher',
    "Whether the ranks' output comes to ldb, which shows it by rank, or is left to the launcher.",
  ),
];
