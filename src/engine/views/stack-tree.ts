// Merging stacks into a tree. It grows from the outermost frames, and branches where they differ.

import { cached } from '../../base/lazy.ts';
import type { MemberRecord } from '../records/records.ts';
import {
  type EqualStacks,
  equalStacks,
  type StackEntry,
  type StacksNeeds,
} from './equal-stacks.ts';
import { membersText } from './members.ts';

/** Of a stretch of frames without a branch, no more than this many show at each end. */
const STRETCH_END = 20;

/** What one row says of a stack: a frame, a run of frames, or a remark. */
interface Step {
  kind: 'frame' | 'library' | 'remark';
  key: string;
  text: string;
  place: string;
}

export interface StackTreeRow extends Omit<Step, 'key'> {
  /** The lines that join it to its branch. */
  indent: string;
  /** The threads that have come this far. */
  members: MemberRecord[];
  /** Their names, on the first row of a branch. */
  who: string | undefined;
}

interface Path {
  steps: Step[];
  members: MemberRecord[];
}

const remark = (text: string): Step => ({ kind: 'remark', key: text, text, place: '' });

const frameStep = ({ key, name, place }: StackEntry): Step => ({
  kind: 'frame',
  key,
  text: name,
  place,
});

/** A run of a library's frames stands for the call that entered it, wherever it has got to
 * since. */
function libraryStep({ entryPoint, module }: StackEntry): Step {
  return {
    kind: 'library',
    key: `${module} ${entryPoint}`,
    text: `${entryPoint} ...`,
    place: module,
  };
}

/** `entries` has the outermost first. The C library begins every thread, so the next one is
 * named. */
function withLibrariesFolded(entries: StackEntry[]): Step[] {
  const start = entries.findIndex(({ entryPoint }) => entryPoint === undefined);
  if (start < 0) {
    const starter = entries.find(({ module }) => module !== entries[0]?.module) ?? entries[0];
    return [remark(`(only in ${starter?.module})`)];
  }
  return entries.slice(start).flatMap((entry, i, rest) => {
    if (entry.entryPoint === undefined) return [frameStep(entry)];
    return rest[i - 1]?.entryPoint === undefined ? [libraryStep(entry)] : [];
  });
}

function withRecursionFolded(steps: Step[]): Step[] {
  const runs: { step: Step; count: number }[] = [];
  for (const step of steps) {
    const last = runs.at(-1);
    if (last?.step.key === step.key) last.count++;
    else runs.push({ step, count: 1 });
  }
  return runs.map(({ step, count }) =>
    count > 1
      ? { ...step, key: `${step.key} ${count}`, text: `${step.text}, ${count} deep` }
      : step,
  );
}

function pathOf({ entries, members, why }: EqualStacks, isFull: boolean): Path {
  const outermostFirst = entries.toReversed();
  const steps = isFull
    ? outermostFirst.map(frameStep)
    : withRecursionFolded(withLibrariesFolded(outermostFirst));
  return { members, steps: why ? [remark('(outer frames not found)'), ...steps] : steps };
}

const membersOf = (paths: Path[]): MemberRecord[] =>
  paths
    .flatMap(({ members }) => members)
    .sort((a, b) => a.process - b.process || a.thread - b.thread);

/** Parts some paths by their step at a depth. The fewest threads come first, since they are the odd
 * ones out; and remarks come last. */
function branchesOf(paths: Path[], depth: number): Path[][] {
  const branches = new Map<string | undefined, Path[]>();
  for (const path of paths) cached(branches, path.steps[depth]?.key, () => []).push(path);
  const isRemark = ([first]: Path[]): number => Number(first?.steps[depth]?.kind === 'remark');
  const size = (branch: Path[]): number =>
    branch.reduce((sum, { members }) => sum + members.length, 0);
  return [...branches.values()].sort((a, b) => isRemark(a) - isRemark(b) || size(a) - size(b));
}

/** The steps that all the paths share, from a depth on. */
function sharedSteps([first, ...others]: Path[], depth: number): Step[] {
  const steps = first?.steps.slice(depth) ?? [];
  const end = steps.findIndex(({ key }, i) =>
    others.some((other) => other.steps[depth + i]?.key !== key),
  );
  return end < 0 ? steps : steps.slice(0, end);
}

function shortened(steps: Step[]): Step[] {
  const omitted = steps.length - 2 * STRETCH_END;
  if (omitted <= 1) return steps;
  return steps.toSpliced(STRETCH_END, omitted, remark(`(${omitted} more rows)`));
}

/** With `isFull`, every frame has its row. */
export function stackTree(
  stacks: EqualStacks[],
  isSeveral: boolean,
  isFull = false,
): StackTreeRow[] {
  const rows: StackTreeRow[] = [];
  const addBranch = (paths: Path[], depth: number, joint: string, indent: string): void => {
    const shared = sharedSteps(paths, depth);
    const members = membersOf(paths);
    const steps = shared.length > 0 ? shared : [remark('(in the frame above)')];
    for (const [i, { kind, text, place }] of (isFull ? steps : shortened(steps)).entries()) {
      const who = i === 0 ? membersText(members, isSeveral) : undefined;
      rows.push({ kind, text, place, members, who, indent: i === 0 ? joint : indent });
    }
    const branches = branchesOf(paths, depth + shared.length);
    if (branches.length === 1) return;
    for (const [i, branch] of branches.entries()) {
      const [own, below] = i === branches.length - 1 ? ['`- ', '   '] : ['|- ', '|  '];
      addBranch(branch, depth + shared.length, indent + own, indent + below);
    }
  };
  const paths = stacks.map((each) => pathOf(each, isFull));
  for (const root of branchesOf(paths, 0)) addBranch(root, 0, '', '  ');
  return rows;
}

export const mergedStacks = async (parts: StacksNeeds): Promise<StackTreeRow[]> =>
  stackTree(await equalStacks(parts), parts.group.isSeveral);
