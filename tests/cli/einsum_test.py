"""redist-contract against numpy.einsum."""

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


class Einsum(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def run_command(self, subscripts, arrays, *options, ranks=2):
        names = [f"{number}.npy" for number in range(len(arrays))]
        for name, array in zip(names, arrays):
            np.save(self.folder / name, array)
        launcher = [MPIRUN, "-n", str(ranks)] if ranks else []
        command = [*launcher, "redist-contract", subscripts, *names, *options]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def check(self, subscripts, arrays, *options, ranks=2):
        with self.subTest(subscripts=subscripts, options=options):
            done = self.run_command(subscripts, arrays, "--output", "c.npy", *options, ranks=ranks)
            self.assertEqual((done.returncode, done.stderr), (0, ""))
            actual, expected = np.load(self.folder / "c.npy"), np.einsum(subscripts, *arrays)
            self.assertEqual(actual.dtype, expected.dtype.newbyteorder("="))
            self.assertEqual(actual.shape, expected.shape)
            tolerance = 500 * np.finfo(actual.dtype).eps
            np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)
            return done.stdout

    def assert_refused(self, cause, subscripts, arrays, *options):
        (self.folder / "c.npy").write_text("earlier")
        done = self.run_command(subscripts, arrays, "--output", "c.npy", *options)
        self.assertEqual((done.returncode, done.stderr.count(cause)), (2, 1), done.stderr)
        self.assertEqual((self.folder / "c.npy").read_text(), "earlier")
        self.assertEqual([name for name in os.listdir(self.folder) if name[0] == "."], [])

    def test_every_kind_of_subscripts(self):
        for ranks, subscripts, shapes in [
            (4, "abef,efij->abij", [(9, 9, 9, 9), (9, 9, 4, 4)]),
            (3, "rbij,rijl->rbl", [(5, 4, 3, 7), (5, 3, 7, 6)]),
            (5, "i,j->ji", [(31,), (17,)]),
            (4, "iij,kk->ij", [(7, 7, 3), (5, 5)]),
            (2, "ii", [(8, 8)]),
            (2, "bA, Ac", [(3, 4), (4, 5)]),
            (2, ",ij->", [(), (6, 5)]),
            (3, "ik,kj->ij", [(4, 0), (0, 3)]),
            (2, "ik,kj->ij", [(0, 4), (4, 3)]),
            (6, "ij,jk,kl,l->i", [(20, 3), (3, 30), (30, 7), (7,)]),
            (2, "...ij,...jk->...ik", [(2, 3, 4, 5), (3, 5, 2)]),
            (1, ",".join(["ii"] * 14), [(3, 3)] * 14),
        ]:
            self.check(subscripts, [sample(shape) for shape in shapes], ranks=ranks)

    def test_types_are_promoted_and_any_order_is_read(self):
        for first, second in [("f4", "f4"), ("c8", "f4"), ("f8", ">c8"), (">f4", "f8")]:
            a = np.asfortranarray(sample((13, 7, 5), first))
            self.check("ijk,kj->i", [a, sample((5, 7), second)])

    def test_variants_distributions_nodes_and_memory_limits(self):
        arrays = [sample((150, 130)), sample((130, 170))]
        for variant in ["stationary-a", "stationary-b", "stationary-c", "2.5D"]:
            text = self.check("ik,kj->ij", arrays, "--variant", variant, ranks=4)
            self.assertIn(variant.replace("-", " ").lower(), text.lower())
        self.assertIn("3D", self.check("ik,kj->ij", arrays, "--variant", "3d", ranks=8))
        blocked = ["--mesh", "2x2", "--distribution", "[(0):block,(1):8]", "--memory", "160KiB"]
        self.assertIn(" blocks of ", self.check("ik,kj->ij", arrays, *blocked, ranks=4))
        nodes = ["--mesh", "2x2", "--variant", "stationary-c", "--ranks-per-node", "2"]
        tall = [sample((400, 50)), sample((50, 8))]
        self.assertIn("node mesh 1x2", self.check("ik,kj->ij", tall, *nodes, ranks=4))

    def test_a_dry_run_needs_no_launcher_and_writes_nothing(self):
        arrays = [sample((40, 30)), sample((30, 20))]
        options = ["--mesh", "4x4", "--dry-run", "--output", "c.npy"]
        done = self.run_command("ik,kj->ij", arrays, *options, ranks=0)
        self.assertIn(f"flops        {2 * 40 * 30 * 20:.4g}", done.stdout)
        self.assertFalse((self.folder / "c.npy").exists())

    def test_bad_input_is_named_and_leaves_the_output_alone(self):
        a, b = sample((4, 5)), sample((6, 3))
        self.assert_refused('\'k\' has extent 5 in A["ik"], but 6 in B["kj"]', "ik,kj->ij", [a, b])
        self.assert_refused("cannot be contracted", "ij->i", [a.astype("i8")])
        self.assert_refused("No such file", "ij,j->i", [a], "missing.npy")
        self.assert_refused("memory limit allows 10", "ij->i", [a], "--memory", "10")
        self.assert_refused("mpirun -n 3", "ij->i", [a], "--mesh", "3")


if __name__ == "__main__":
    unittest.main()
