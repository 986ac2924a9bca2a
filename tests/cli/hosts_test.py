"""The commands on the three test hosts of scripts/cluster."""

import os
import signal
import subprocess
import time
import unittest
from pathlib import Path

import numpy as np
from einsum_case import MPIRUN, EinsumCase, sample

RANKS = 6
SCRATCH = os.environ["REDIST_HOST_SCRATCH"]
HOSTS = Path(os.environ["REDIST_CLUSTER_DIR"])
OUT_OF_CORE = ["--memory", "16KiB", "--scratch", SCRATCH]


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(")")[-1].split()[0] != "Z"
    except OSError:
        return False


class Hosts(EinsumCase):
    def test_hosts_have_their_own_names_shared_memory_and_scratch(self):
        script = f'stat -c "$(hostname) %d %i" /dev/shm {SCRATCH} | paste -s'
        lines = self.succeed("sh", "-c", script, ranks=RANKS).splitlines()
        self.assertEqual(sorted(lines.count(line) for line in set(lines)), [1, 2, 3])
        for column in [0, 1, 5]:
            self.assertEqual(len({line.split()[column] for line in lines}), 3)

    def test_contractions_in_core(self):
        self.check("ik,kj->ij", [sample((900, 800)), sample((800, 700))], ranks=RANKS)
        arrays = [sample((19, 24, 11, 23)), sample((23, 22, 24, 10))]
        self.check("aeif,fbej->abij", arrays, ranks=RANKS)

    def test_out_of_core_with_a_scratch_folder_on_each_host(self):
        arrays = [sample((190, 170)), sample((180, 170))]
        for method in ["outside-replication", "outside-accumulation", "inside-replication"]:
            options = [*OUT_OF_CORE, "--method", method]
            self.assertIn("out of core", self.check("ik,jk->ij", arrays, *options, ranks=RANKS))
            self.assertEqual(list(HOSTS.glob("scratch*/*")), [])

    def test_a_killed_rank_ends_the_job_and_leaves_no_output(self):
        for number in range(2):
            np.save(self.folder / f"{number}.npy", sample((2500, 2500)))
        script = 'echo $$ > ".rank-$OMPI_COMM_WORLD_RANK"; exec "$@"'
        product = ["redist-contract", "ik,jk->ij", "0.npy", "1.npy", "--output", "c.npy"]
        line = [MPIRUN, "-n", str(RANKS), "sh", "-c", script, "sh", *product, *OUT_OF_CORE]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        job = subprocess.Popen([*line, "--progress"], cwd=self.folder, text=True, **pipes)
        self.assertRegex(job.stderr.readline(), r"^\d+% done, .* left$")
        ranks = [int((self.folder / f".rank-{rank}").read_text()) for rank in range(RANKS)]
        os.kill(ranks[4], signal.SIGKILL)
        job.communicate(timeout=60)
        self.assertNotEqual(job.returncode, 0)
        deadline = time.monotonic() + 20
        while any(map(is_running, ranks)) and time.monotonic() < deadline:
            time.sleep(0.1)
        self.assertFalse(any(map(is_running, ranks)))
        visible = sorted(name for name in os.listdir(self.folder) if name[0] != ".")
        self.assertEqual(visible, ["0.npy", "1.npy"])
        self.assertEqual(list(HOSTS.glob("scratch*/*")), [])


if __name__ == "__main__":
    unittest.main()
