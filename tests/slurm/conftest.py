"""A real SLURM of one node, with its own key, ports and folder, that lasts for the tests."""
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=200):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.1)


def configuration(home):
    user, host = getpass.getuser(), socket.gethostname().split(".")[0]
    return f"""
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=closed Nodes={host} Default=YES State=INACTIVE
PartitionName=work Nodes={host}
"""


class Cluster:
    def __init__(self, home):
        self.home = home
        site = (ROOT / "jobs" / "site.sh").read_text().replace("${SBATCH_PARTITION:-}", "work")
        (home / "site.sh").write_text(site.replace(": # module load", "echo modules loaded #"))
        self.env = {**os.environ, "SLURM_CONF": str(home / "slurm.conf"), "ORBKRIG_SITE": str(home / "site.sh"),
                    "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader"}

    def call(self, *words, cwd=None, check=True, **env):
        done = subprocess.run(list(map(str, words)), env={**self.env, **env}, cwd=cwd, capture_output=True, text=True)
        assert not check or done.returncode == 0, done.stderr
        return done.stdout.strip()

    def submit(self, cwd, script, *words, options=(), **env):
        return self.call(ROOT / "jobs" / "submit", "--parsable", *options, ROOT / "jobs" / script, *words, cwd=cwd, **env)

    def finish(self, job):
        """Waits until the job has left the queue, and returns SLURM's record of it."""
        wait_for(lambda: not self.call("squeue", "--noheader"), f"job {job}")
        return self.call("scontrol", "show", "job", job)


@pytest.fixture(scope="session")
def cluster():
    path = f"{os.environ['PATH']}:/usr/sbin"
    if not shutil.which("slurmctld", path=path):
        pytest.exit("These tests need `make deps-slurm`.", 2)
    home = Path(tempfile.mkdtemp(prefix="orbkrig-slurm-"))
    home.chmod(0o755)
    (home / "munge.key").touch(0o600)
    (home / "munge.key").write_bytes(os.urandom(128))
    (home / "slurm.conf").write_text(configuration(home))
    made, daemons = Cluster(home), []

    def start(name, *words):
        with open(home / f"{name}.log", "w") as log:
            daemons.append(subprocess.Popen([shutil.which(name, path=path), *words], env=made.env, stdout=log, stderr=log))

    try:
        start("munged", "--foreground", *(f"--{option}={home}/munge.{end}" for option, end in
                                          [("socket", "socket"), ("key-file", "key"), ("pid-file", "pid"), ("seed-file", "seed")]))
        wait_for((home / "munge.socket").exists, "munged", 20)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: made.call("sinfo", "--noheader", "--partition=work", "--format=%t", check=False) == "idle", "the node", 60)
        yield made
        made.call("scancel", "--partition=work")
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(60)
        for log in home.glob("*.log"):
            print(log.name, log.read_text()[-3000:])
        shutil.rmtree(home)
