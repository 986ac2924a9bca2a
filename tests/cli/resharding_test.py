"""redist-run on folders of shards, which NumPy writes and reads by the literal definitions."""

import math
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
from layouts import numbers, tile

MPIRUN = Path(__file__).resolve().parents[2] / "scripts" / "mpirun"
ROWS_TO_COLUMNS = ["[(0),()]->[(),(0)]", "--mesh", "4x2", "--target-mesh", "3"]


def tiles_of(array, distribution, mesh):
    for rank in range(math.prod(numbers(mesh))):
        held = tile(distribution, numbers(mesh), rank, array.shape)
        if held is not None:
            yield f"rank{rank}.npy", array[np.ix_(*(np.array(own, int) for _, own in held))]


class Resharding(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, array, distribution="[(0),()]", mesh="4x2", order="C"):
        shutil.rmtree(self.folder / "in", ignore_errors=True)
        (self.folder / "in").mkdir()
        for name, part in tiles_of(array, distribution, mesh):
            np.save(self.folder / "in" / name, np.asarray(part, order=order))
        return array

    def run_command(self, *arguments, ranks=2, wrapper=()):
        command = [MPIRUN, "-n", str(ranks), *wrapper, "redist-run", *arguments, "--input", "in"]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def contents(self):
        return {path: path.is_dir() or path.read_bytes() for path in self.folder.rglob("*")}

    def assert_shards(self, done, folder, array, distribution, mesh):
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        expected = dict(tiles_of(array, distribution, mesh))
        self.assertEqual(sorted(os.listdir(self.folder / folder)), sorted(expected))
        for name, part in expected.items():
            np.testing.assert_array_equal(np.load(self.folder / folder / name), part, strict=True)

    def assert_refused(self, cause, *options, status=2, **how):
        before = self.contents()
        done = self.run_command(*ROWS_TO_COLUMNS, "--shards", "in", *options, **how)
        self.assertEqual((done.returncode, done.stderr.count(cause)), (status, 1), done.stderr)
        self.assertEqual(self.contents(), before)

    def test_any_layouts_on_a_job_of_any_size(self):
        for source, mesh, target, target_mesh, ranks, dtype, order in [
            ("[(0):block,(1)]", "8x8", "[(0):block,()]", "3", 1, "f4", "C"),
            ("[(1):3+1,()]", "2x3", "[(1),(0):7]", "2x4", 3, ">i2", "F"),
            ("[(0):{20,0,1,30,7,3},();(1),1]", "2x2", "[(),(0):{3,0,40,4}]", "2", 5, "c16", "C"),
            ("[(),(0):block]", "50", "[(0):2,();(1),1]", "2x2", 2, "S3", "F"),
        ]:
            array = self.write(
                np.arange(61 * 47).reshape(61, 47).astype(dtype), source, mesh, order
            )
            request = [f"{source}->{target}", "--mesh", mesh, "--target-mesh", target_mesh]
            options = "--shards out --output b.npy --check --memory 32KiB".split()
            done = self.run_command(*request, *options, ranks=ranks)
            self.assert_shards(done, "out", array, target, target_mesh)
            np.testing.assert_array_equal(np.load(self.folder / "b.npy"), array, strict=True)

    def test_sums_and_permutations(self):
        array = self.write(np.arange(9 * 40 * 31).reshape(9, 40, 31), "[(0),(1):4,()]", "2x3")
        request = "[(0),(1):4,()]->[(1),(0)] --mesh 2x3 --sum 1 --permute 1,0 --memory 32KiB"
        done = self.run_command(*request.split(), "--shards", "out", "--check")
        self.assert_shards(done, "out", array.sum(1).T, "[(1),(0)]", "2x3")

    def test_memory_stays_within_the_limit(self):
        peaks = []
        for rows in [8, 4000]:
            self.write(np.ones((rows, 2000)), mesh="4")
            timed = ["python3", "-c", PEAK_MEMORY]
            request = "[(0),()]->[(),(0)] --mesh 4 --target-mesh 3 --shards out --memory 8MiB"
            done = self.run_command(*request.split(), ranks=1, wrapper=timed)
            peaks.append(int(done.stdout.split()[-1]))
        self.assertLess(peaks[1] - peaks[0], 9 << 10)

    def test_the_targets_spelling_does_not_change_how_the_source_is_read(self):
        array = self.write(np.arange(16.0).reshape(4, 4), "[(0),(1)]", "2x2")
        done = self.run_command("[(0),(1)]->[S(0),S(1)]", "--mesh", "2x2", "--shards", "out")
        self.assertEqual(done.stderr, "")
        np.testing.assert_array_equal(np.load(self.folder / "out" / "rank1.npy"), array[:2, 2:])

    def test_the_output_cannot_replace_a_shard(self):
        self.write(np.ones((4, 4)))
        self.assert_refused("is in the way of --input in", "--output", "in/rank0.npy")

    def test_in_place(self):
        array = self.write(np.arange(70.0).reshape(10, 7))
        done = self.run_command(*ROWS_TO_COLUMNS, "--shards", "in")
        self.assert_shards(done, "in", array, "[(),(0)]", "3")
        self.assertEqual(os.listdir(self.folder), ["in"])

    def test_a_folder_is_replaced_whole_or_not_at_all(self):
        array = self.write(np.arange(70.0).reshape(10, 7))
        out = shutil.copytree(self.folder / "in", self.folder / "out")
        (out / "notes.txt").write_text("kept")
        inode = out.stat().st_ino
        self.run_command(*ROWS_TO_COLUMNS, "--shards", "out")
        self.assertNotEqual(out.stat().st_ino, inode)
        self.assertEqual((out / "notes.txt").read_text(), "kept")

        (out / "rank3.npy").mkdir()
        before = self.contents()
        request = ["[(0),()]->[(),(0)]", "--mesh", "4x2", "--shards", "out", "--target-mesh"]
        self.assertNotEqual(self.run_command(*request, "5").returncode, 0)
        self.assertEqual(self.contents(), before)
        done = self.run_command(*request, "2")
        (out / "rank3.npy").rmdir()
        (out / "notes.txt").unlink()
        self.assert_shards(done, "out", array, "[(),(0)]", "2")

    def test_a_bad_shard_is_named_and_nothing_changes(self):
        array = np.arange(70.0).reshape(10, 7)
        shard = self.folder / "in" / "rank5.npy"
        for spoil, cause in [
            (shard.unlink, "rank5.npy: it is missing"),
            (lambda: os.truncate(shard, 140), "rank5.npy: the file is truncated"),
            (lambda: np.save(shard, array[:4]), "rank5.npy: it has shape 4x7"),
            (lambda: np.save(shard, array[1::4, 1:]), "rank5.npy: it has shape 3x6"),
            (lambda: np.save(shard, array[1::4].astype("f4")), "rank5.npy: its dtype"),
            (lambda: np.save(shard.with_name("rank8.npy"), array), "also has rank8.npy"),
        ]:
            self.write(array)
            spoil()
            self.assert_refused(cause)
        self.write(array)
        np.save(shard, array[1::4] + np.eye(3, 7))
        self.assert_refused("rank5.npy differs from its replica in/rank1.npy", "--check", status=1)

    def test_a_failed_write_leaves_the_folder_as_it_was(self):
        self.write(np.ones((2000, 2000)))
        limited = ["bash", "-c", 'ulimit -f 10000; exec "$@"', "limited"]
        self.assert_refused("cannot write in", status=1, wrapper=limited)


PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

if __name__ == "__main__":
    unittest.main()
