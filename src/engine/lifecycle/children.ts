// The children that `set follow-fork-mode both` keeps, and the terminals that they share.

import { dirname, join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { breathe } from '../../base/pending.ts';
import type { Connection } from '../../wire/nub/connection.ts';
import { dial } from '../../wire/nub/dial.ts';
import { socketOf } from '../../wire/nub/sessions.ts';
import { listenToTerminal } from '../../wire/nub/terminal.ts';
import type { Birth, NubWire } from '../../wire/nub/wire.ts';
import { terminalReporter } from './connecting.ts';
import type { Member, Members } from './members.ts';

/** A process that was started or attached to, with all that have come of it. */
interface Tree {
  /** To the nub that has their terminal. */
  terminal: Connection;
  /** That nub's own program has ended. */
  isOrphaned: boolean;
  /** Where their nubs' sockets are, if that is not the usual folder. */
  folder: string | undefined;
  children: Set<Member>;
}

/** How long the news of a parent's exit waits for a child's nub that does not answer. */
const CATCH_UP_MS = 2000;

export class Children {
  private readonly trees = new Map<Member, Tree>();
  private readonly wires = new WeakMap<Member, NubWire>();
  /** It is not known for those that were resumed. */
  private readonly parents = new WeakMap<Member, Member>();
  private hasWarned = false;

  constructor(private readonly members: Members) {}

  /** `socket` is that of the root's nub, if it was reached by one. */
  plant(root: Member, terminal: Connection, socket?: string): Tree {
    const folder = socket ? dirname(socket) : undefined;
    const tree = { terminal, folder, isOrphaned: false, children: new Set<Member>() };
    this.trees.set(root, tree);
    return tree;
  }

  /** Makes a child one of the tree of its parent, or of any ancestor. */
  join(child: Member, ancestor: Member): void {
    const tree = this.trees.get(ancestor);
    child.debuggee.isUnseen = true;
    tree?.children.add(child);
    if (tree) this.trees.set(child, tree);
  }

  /** Fits a wire to its tree, and listens for its program's children. */
  receive(member: Member, wire: NubWire, socket: string | undefined): void {
    const known = this.trees.get(member);
    const isKnown = known?.children.has(member) || known?.terminal === wire.connection;
    const tree = known && isKnown ? known : this.plant(member, wire.connection, socket);
    if (tree.terminal !== wire.connection) wire.terminal = tree.terminal;
    else
      wire.findHeir = () => (tree.children.size > 0 ? () => this.keepTerminal(member) : undefined);
    wire.beforeExit = () => this.hearChildrenOf(member, tree);
    this.wires.set(member, wire);
    wire.hearBirths((birth) => this.born(member, tree, birth));
  }

  /** Waits for the news of a parent's children, if it has any. */
  private hearChildrenOf(parent: Member, { children }: Tree): Promise<unknown> | undefined {
    const parentOf = (each: Member): Member => this.parents.get(each) ?? this.members.firstOf(each);
    const own = [...children].filter((each) => each !== parent && parentOf(each) === parent);
    if (own.length === 0) return undefined;
    const heard = Promise.all(own.map((each) => this.wires.get(each)?.catchUp()));
    return Promise.race([heard, pause(CATCH_UP_MS, undefined, { ref: false })]).then(breathe);
  }

  /** Goes on showing what is written to the terminal of a root that has ended. */
  keepTerminal(root: Member): void {
    const tree = this.trees.get(root);
    if (!tree) return;
    tree.isOrphaned = true;
    listenToTerminal(tree.terminal, terminalReporter(root));
    this.dropTerminalIfIdle(tree);
  }

  private dropTerminalIfIdle({ terminal, isOrphaned, children }: Tree): void {
    if (isOrphaned && children.size === 0) void terminal.dismiss('DETACH');
  }

  private async born(parent: Member, tree: Tree, { pid, problem, hasExeced }: Birth) {
    const { members } = this;
    if (problem) {
      const remedy = problem.code === 'EACCES' && !this.hasWarned ? PERMISSION_REMEDY : '';
      this.hasWarned ||= !!remedy;
      const { label } = parent.debuggee;
      const what = `${label}child ${pid} runs on without ldb, which cannot keep it`;
      return parent.reporter.warn(`${what}: ${problem.message}${remedy}`);
    }
    const child = members.add(parent);
    this.parents.set(child, parent);
    this.join(child, parent);
    const socket = tree.folder ? join(tree.folder, `${pid}.sock`) : socketOf(pid);
    await members.take(child, () => dial(socket), hasExeced ? () => noteExec(child) : undefined);
    if (!child.debuggee.process) await this.parted(child);
  }

  /** A process is no longer this debugger's. A child that the user never saw leaves no trace. */
  async parted(member: Member, waits = false): Promise<void> {
    const tree = this.trees.get(member);
    if (!tree?.children.delete(member)) return;
    if (waits && tree.isOrphaned && tree.children.size === 0) await tree.terminal.finish('left');
    else this.dropTerminalIfIdle(tree);
    this.trees.delete(member);
    if (member.debuggee.isUnseen && !this.members.closing) await this.members.remove(member);
  }
}

const PERMISSION_REMEDY =
  '; a child of a process that is not dumpable, or is under both seccomp and Yama, ' +
  'can be kept only with the SYS_PTRACE capability';

/** A child of vfork is first seen just after its exec, which a catchpoint may be waiting for. */
async function noteExec({ control, breakpoints }: Member): Promise<void> {
  const k = await control.standstill();
  k.low = { ...k.low, cause: 'exec' };
  await breakpoints.handle(k);
  control.keep(k);
}
