"""What the tests of redist-contract share."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

MPIRUN = Path(__file__).resolve().parents[2] / "scripts" / "mpirun"


def sample(shape, dtype="f8"):
    values = np.random.default_rng(sum(shape)).uniform(-1, 1, (2, *shape))
    is_complex = np.dtype(dtype).kind == "c"
    return np.asarray(values[0] + 1j * values[1] if is_complex else values[0]).astype(dtype)


class EinsumCase(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def execute(self, *command, ranks=2):
        line = [MPIRUN, "-n", str(ranks), *command] if ranks else command
        return subprocess.run(line, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def succeed(self, *command, ranks=2):
        done = self.execute(*command, ranks=ranks)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def run_command(self, subscripts, arrays, *options, ranks=2):
        names = [f"{number}.npy" for number in range(len(arrays))]
        for name, array in zip(names, arrays):
            np.save(self.folder / name, array)
        return self.execute("redist-contract", subscripts, *names, *options, ranks=ranks)

    def check(self, subscripts, arrays, *options, ranks=2):
        with self.subTest(subscripts=subscripts, options=options):
            done = self.run_command(subscripts, arrays, "--output", "c.npy", *options, ranks=ranks)
            self.assertEqual((done.returncode, done.stderr), (0, ""))
            actual, expected = np.load(self.folder / "c.npy"), np.einsum(subscripts, *arrays)
            self.assertEqual(actual.dtype, expected.dtype.newbyteorder("="))
            self.assertEqual(actual.shape, expected.shape)
            reorders = len(arrays) == 1 and arrays[0].size == actual.size
            tolerance = 0 if reorders else 500 * np.finfo(actual.dtype).eps
            np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)
            return done.stdout

    def assert_refused(self, cause, subscripts, arrays, *options):
        (self.folder / "c.npy").write_text("earlier")
        done = self.run_command(subscripts, arrays, "--output", "c.npy", *options)
        self.assertEqual((done.returncode, done.stderr.count(cause)), (2, 1), done.stderr)
        self.assertEqual((self.folder / "c.npy").read_text(), "earlier")
        self.assertEqual([name for name in os.listdir(self.folder) if name[0] == "."], [])
