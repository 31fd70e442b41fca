// Jobs under the real launchers: Open MPI's and MPICH's mpirun, and Slurm's srun.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { background, commands, jsonLines, LDB } from '../support/cli.ts';
import { debug } from '../support/debugger.ts';
import { assertNothingLeft, outputByRank, processesOf, sessions } from '../support/families.ts';
import {
  at,
  compile,
  fixture,
  lineOf,
  needs,
  scratch,
  tool,
  writeFile,
} from '../support/programs.ts';

// More ranks than processors, perhaps as root, and with no use of the machine's network.
Object.assign(process.env, {
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_rmaps_base_oversubscribe: '1',
  OMPI_MCA_mpi_yield_when_idle: '1',
  OMPI_MCA_btl: 'self,vader',
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_oob_tcp_if_include: 'lo',
  UCX_TLS: 'self,sm',
});

const MPIS = {
  openmpi: {
    packages: ['openmpi-bin', 'libopenmpi-dev'],
    across:
      '--mca plm_rsh_agent /run/remote-shell --mca plm_rsh_no_tree_spawn 1 --mca btl self,tcp ' +
      '--mca oob_tcp_if_include eth0 --host host2:2,host3:2',
  },
  mpich: {
    packages: ['mpich', 'libmpich-dev'],
    across:
      '-launcher rsh -launcher-exec /run/remote-shell -genv UCX_TLS self,tcp -hosts host2:2,host3:2',
  },
};

/** What the ranks of mpi-ring.c write, of four. */
const RING = ['0 has 103\n', '1 has 100\n', '2 has 101\n', '3 has 102\n'];

function ringFor(mpi) {
  const path = join(scratch(), 'ring');
  tool(`mpicc.${mpi}`, '-g', '-o', path, fixture('mpi-ring.c'));
  return path;
}

const UNSHARE = '--map-root-user --net --mount --uts --pid --fork --kill-child --mount-proc'.split(
  ' ',
);

function withHosts(...packages) {
  const canUnshare = spawnSync('unshare', [...UNSHARE, 'true']).status === 0;
  return canUnshare ? needs('iproute2', ...packages) : { skip: 'namespaces cannot be made here' };
}

/** Runs a script on the first of the hosts, with ldb as "$@". Gives ldb's records. */
async function onHosts(t, script, unshare = UNSHARE) {
  const command = ['sh', fixture('namespace-hosts.sh'), 'sh', '-c', script, 'sh'];
  const run = background(t, 'unshare', [...unshare, ...command, process.execPath, LDB], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const [status] = await run.closed;
  assert.equal(status, 0, run.written());
  return jsonLines(run.written().replace(/^[^{].*$/gm, ''));
}

const textsOf = (records) => records.flatMap(({ type, text }) => (type === 'value' ? text : []));

for (const [mpi, { packages, across }] of Object.entries(MPIS)) {
  const launcher = `mpirun.${mpi} -n 4`;

  test(
    `${mpi}: a crash, an abort and an early exit each stop the whole job`,
    needs(...packages),
    async (t) => {
      const d = await debug(t, ringFor(mpi), `set job launcher ${launcher}`);
      const ways = {
        crash: /SIGSEGV|segmentation/i,
        abort: /MPI_Abort/,
        exit: /code 3, before MPI_Finalize/,
      };
      for (const [way, pattern] of Object.entries(ways)) {
        assert.match(await d.text(`run ${way}`), pattern);
        assert.equal(await d.value('$_rank'), '2');
        assert.ok((await d.functions()).includes('go_wrong'));
        const states = (await processesOf(d)).map(({ state }) => state);
        assert.deepEqual(states, Array(4).fill('stopped'));
      }
      const pids = (await processesOf(d)).map(({ pid }) => pid);
      await d.session.close();
      await assertNothingLeft(pids);
    },
  );

  test(
    `${mpi}: a condition on the rank, a killed debugger, and a hang`,
    needs(...packages),
    async (t) => {
      const script = commands('b pass_on if $_rank == 1', 'run hang');
      const first = background(t, process.execPath, [
        LDB,
        '--line',
        '--launch',
        launcher,
        ...script,
        ringFor(mpi),
      ]);
      await first.seen(/rank 1\): break \[1\][\s\S]*token = 101/);
      first.child.kill('SIGKILL');
      await first.closed;
      const [session, ...others] = await sessions();
      assert.deepEqual([session.processes, others], [4, []]);

      const d = await debug(t, undefined);
      assert.equal((await d.stop('resume')).rank, 1);
      assert.equal((await d.stop('b wait_for_wrong_tag', 'c')).rank, 2);
      // The job hangs in time, however long it is let run.
      const isHung = (groups) => {
        const ranksIn = (name) =>
          groups
            .filter(({ frames }) => frames.some((frame) => frame.function?.endsWith(name)))
            .flatMap(({ members }) => members.map(({ rank }) => rank));
        return `${ranksIn('MPI_Recv')}; ${ranksIn('MPI_Barrier').sort()}` === '2; 0,1,3';
      };
      do {
        const running = d.do('c');
        await new Promise((resolve) => {
          const stop = d.session.observe(() => d.session.status.isRunningLong && resolve(stop()));
        });
        d.session.interrupt();
        await running;
      } while (!isHung((await d.record('stacks', 'stacks')).groups));
      assert.deepEqual(outputByRank(d.reports.map(({ record }) => record)), RING);
      const pids = (await processesOf(d)).map(({ pid }) => pid);
      await d.session.close();
      await assertNothingLeft([session.id, ...pids]);
    },
  );

  test(
    `${mpi}: ranks on other hosts are debugged, and call again after a killed debugger`,
    withHosts(...packages),
    async (t) => {
      // It is ended at MPI_Finalize, in which MPICH over TCP can hang.
      const records = await onHosts(
        t,
        `"$@" --batch --json --launch '${launcher} ${across}' --launch-address first \
         -x 'b pass_on if rank == 2' -x run -x 'p token' -x 'shell kill -KILL $PPID' ${ringFor(mpi)}
       "$@" resume --batch --json -x 'p $_rank' -x processes -x 'b ${at('mpi-ring.c', 'FINALIZE')}' -x c`,
      );
      assert.deepEqual(textsOf(records), ['102', '2']);
      assert.equal(records.find(({ type }) => type === 'processes').processes.length, 4);
      // No rank passes the barrier until all have come to it.
      const { frame } = records.findLast(({ type }) => type === 'stop');
      assert.equal(frame.line, lineOf('mpi-ring.c', 'FINALIZE'));
    },
  );
}

const SLURM = ['slurmctld', 'slurmd', 'slurm-client'];
const asRoot = process.getuid() === 0 ? withHosts(...SLURM) : { skip: "Slurm's daemons need root" };

test('srun starts the ranks, under a Slurm of one node', asRoot, async (t) => {
  const folder = scratch();
  const settings = `ClusterName=test SlurmctldHost=first SlurmUser=root AuthType=auth/none
    CredType=cred/none MpiDefault=none ProctrackType=proctrack/linuxproc TaskPlugin=task/none
    StateSaveLocation=/run SlurmdSpoolDir=/run/spool SlurmdParameters=config_overrides
    SlurmctldLogFile=/run/controller.log SlurmdLogFile=/run/node.log MailProg=/bin/true`.split(
    /\s+/,
  );
  const nodes = ['NodeName=first CPUs=4', 'PartitionName=all Nodes=first Default=YES', ''];
  const configuration = writeFile('slurm.conf', [...settings, ...nodes].join('\n'), folder);
  const source =
    '#include <stdio.h>\nvoid work(void) {}\nint main(void) { work(); puts("done"); }\n';
  const records = await onHosts(
    t,
    `export SLURM_CONF=${configuration}
     slurmctld && slurmd || exit
     until sinfo -h -o %T | grep -q idle; do sleep 0.1; done
     "$@" --batch --json --launch 'srun -n 3' -x 'b work if $_rank == 1' -x run -x 'p $_rank' -x c \
       ${compile(writeFile('task.c', source))}`,
    UNSHARE.slice(1),
  );
  assert.deepEqual(textsOf(records), ['1']);
  assert.deepEqual(outputByRank(records), Array(3).fill('done\n'));
});

test('a rank that never calls is named, and the rest are usable', async (t) => {
  const launcher = 'f() { for r in 0 2; do PMI_RANK=$r PMI_SIZE=3 "$@" & done; wait; }; f';
  const d = await debug(
    t,
    compile('plain-rank.c'),
    `set job launcher ${launcher}`,
    'b work if rank',
  );
  assert.match(await d.text('run'), /no word from rank 1;[\s\S]*rank 2\): break/);
});
