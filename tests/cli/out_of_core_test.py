"""redist-contract on files larger than its memory limit."""

import os
import pty
import re
import signal
import subprocess
import sys
import unittest

import numpy as np
from einsum_case import MPIRUN, EinsumCase, sample

MIB = 1 << 20
# docs/out-of-core.md states this.
ALLOWANCE = 48 * MIB
SIX = [
    f"{side}-{kind}"
    for kind in ["rotation", "replication", "accumulation"]
    for side in ["inside", "outside"]
]
PRODUCT = ["redist-contract", "ik,jk->ij", "0.npy", "1.npy", "--output", "c.npy"]
SMALL = ["--memory", "16KiB"]
# Runs a rank, and writes down its peak resident memory in KiB.
MEASURE = """
import os, resource, subprocess, sys
status = subprocess.call(sys.argv[1:], close_fds=False)
with open(f"peak-{os.getpid()}", "w") as file:
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=file)
sys.exit(status)
"""


class OutOfCore(EinsumCase):
    def launch(self, ranks, *command, **options):
        options.setdefault("stderr", subprocess.PIPE)
        line = [MPIRUN, "-n", str(ranks), *command]
        return subprocess.Popen(line, cwd=self.folder, stdout=subprocess.PIPE, text=True, **options)

    def save_product(self, size):
        for number in range(2):
            np.save(self.folder / f"{number}.npy", sample((size + number, size)))
        (self.folder / "c.npy").write_text("earlier")

    def assert_nothing_is_lost(self):
        self.assertEqual((self.folder / "c.npy").read_text(), "earlier")
        self.assertEqual(list(self.folder.rglob(".*")), [])

    def test_each_method_can_be_forced_and_counts_what_it_predicts(self):
        arrays = [sample((9, 14, 11, 13)), sample((13, 12, 14, 10))]
        for method in SIX:
            options = [*SMALL, "--method", method, "--scratch", "new"]
            text = self.check("aeif,fbej->abij", arrays, *options, ranks=4)
            self.assertRegex(text, rf"\n{method} .*<- chosen")
            self.assertRegex(text, r"predicted +(.*)\ncounted +\1\n")
            self.assertEqual(os.listdir(self.folder / "new"), [])

    def test_every_kind_of_subscripts_and_type(self):
        for ranks, subscripts, arrays in [
            (3, "abcd->dbca", [sample((13, 9, 17, 11))]),
            (2, "ab->ba", [sample((190, 170)).astype(">f2")]),
            (2, "abc->cab", [(1000 * sample((40, 50, 30))).astype("i2")]),
            (3, "iji->j", [sample((30, 40, 30), "c16")]),
            (2, "ij,ij->ji", [sample((90, 80), ">f4"), np.asfortranarray(sample((90, 80)))]),
            (2, "bik,bkj->bij", [sample((50, 9, 8), "f4"), sample((50, 8, 7), "c8")]),
            (3, "ijs,jk,kl->il", [sample((70, 60, 3)), sample((60, 50), "c16"), sample((50, 80))]),
            (2, "bik,bkj->bij", [sample((1, 50, 40)), sample((7, 40, 30))]),
            (2, "ik,kj->ij", [sample((90, 0)), sample((0, 80))]),
        ]:
            self.assertIn("out of core", self.check(subscripts, arrays, *SMALL, ranks=ranks))

    def test_an_empty_result_takes_no_time(self):
        arrays = [np.zeros((0, 10**12)), np.zeros((10**12, 0))]
        self.check("ij,jk->ik", arrays, *SMALL, "--method", "inside-replication")

    def test_memory_is_held_on_files_ten_times_the_limit(self):
        a, b = sample((120, 130, 1100), "f4"), sample((1100, 1100), "f4")
        for subscripts, arrays in [("abk,jk->ajb", [a, b]), ("abk->kba", [a])]:
            names = [f"{number}.npy" for number in range(len(arrays))]
            for name, array in zip(names, arrays):
                np.save(self.folder / name, array)
            limit = a.nbytes // 20
            command = ["redist-contract", subscripts, *names, "--output", "c.npy"]
            job = self.launch(2, sys.executable, "-c", MEASURE, *command, "--memory", str(limit))
            self.assertEqual(job.communicate(timeout=120)[1], "")
            expected = np.einsum(subscripts, *arrays, optimize=True)
            self.assertLess(np.abs(np.load(self.folder / "c.npy") - expected).max(), 1e-3)
            self.assertTrue(np.array_equal(np.load(self.folder / "0.npy"), a))
        peaks = [1024 * int(path.read_text()) for path in self.folder.glob("peak-*")]
        self.assertEqual(len(peaks), 4)
        self.assertLess(max(peaks), limit + ALLOWANCE)

    def test_ranks_may_have_scratch_folders_of_their_own(self):
        self.save_product(100)
        command = [*PRODUCT, *SMALL, "--method", "outside-replication", "--scratch"]
        job = self.launch(1, *command, "first", ":", "-n", "1", *command, "second")
        self.assertEqual(job.communicate(timeout=60)[1], "")
        a, b, c = (np.load(self.folder / name) for name in ["0.npy", "1.npy", "c.npy"])
        np.testing.assert_allclose(c, a @ b.T, atol=1e-12)
        self.assertEqual([os.listdir(self.folder / name) for name in ["first", "second"]], [[], []])

    def test_a_full_disk_and_an_unwritable_folder_lose_nothing(self):
        # The limit on a file's size stands in for a full disk. MPI needs a few MiB of it.
        self.save_product(1300)
        command = " ".join(f"'{word}'" for word in [*PRODUCT, "--memory", "1MiB"])
        for line, status, cause in [
            (f"ulimit -f 10000; exec {command}", 1, "cannot write c.npy: File too large"),
            (f"{command} --scratch /proc/self", 2, "cannot write scratch files in /proc/self"),
            (f"{command} --scratch no/such", 2, "no/such: No such file"),
            (command.replace("c.npy", "/proc/c.npy"), 2, "cannot write /proc/c.npy"),
            (command.replace("c.npy", "no/../1.npy"), 2, "would replace the input 1.npy"),
            (command.replace("c.npy", "new") + " --scratch ./new", 2, "have the same name"),
        ]:
            job = self.launch(2, "bash", "-c", line)
            errors = job.communicate(timeout=60)[1]
            self.assertEqual((job.returncode, errors.count(cause)), (status, 1), errors)
            self.assert_nothing_is_lost()

    def test_a_killed_rank_leaves_the_earlier_output(self):
        self.save_product(2500)
        script = 'echo $$ >> ranks; exec "$@"'
        job = self.launch(2, "sh", "-c", script, "sh", *PRODUCT, *SMALL, "--progress")
        self.assertRegex(job.stderr.readline(), r"^\d+% done, .* left$")
        os.kill(int((self.folder / "ranks").read_text().split()[0]), signal.SIGKILL)
        job.communicate(timeout=60)
        self.assertNotEqual(job.returncode, 0)
        self.assertEqual((self.folder / "c.npy").read_text(), "earlier")
        visible = sorted(name for name in os.listdir(self.folder) if name[0] != ".")
        self.assertEqual(visible, ["0.npy", "1.npy", "c.npy", "ranks"])

    def test_a_terminal_shows_progress_and_a_job_that_is_ended_tidies_up(self):
        self.save_product(2500)
        terminal, device = pty.openpty()
        self.addCleanup(os.close, terminal)
        script = 'echo $$ >> ranks; exec "$@"'
        job = self.launch(2, "sh", "-c", script, "sh", *PRODUCT, *SMALL, stderr=device)
        os.close(device)
        shown = ""
        while not re.search(r"\d+% done, .* left\r", shown):
            shown += os.read(terminal, 100).decode()
        self.assertEqual(len(list(self.folder.glob(".redist-*"))), 1)
        os.kill(int((self.folder / "ranks").read_text().split()[0]), signal.SIGTERM)
        job.communicate(timeout=60)
        self.assert_nothing_is_lost()


if __name__ == "__main__":
    unittest.main()
