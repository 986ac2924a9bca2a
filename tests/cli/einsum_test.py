"""redist-contract against numpy.einsum."""

import unittest

import numpy as np
from einsum_case import EinsumCase, sample


class Einsum(EinsumCase):
    def test_every_kind_of_subscripts(self):
        for ranks, subscripts, shapes in [
            (4, "abef,efij->abij", [(9, 9, 9, 9), (9, 9, 4, 4)]),
            (3, "rbij,rijl->rbl", [(5, 4, 3, 7), (5, 3, 7, 6)]),
            (5, "i,j->ji", [(31,), (17,)]),
            (4, "iij,kk->ij", [(7, 7, 3), (5, 5)]),
            (2, "ii", [(8, 8)]),
            (2, "bA, Ac", [(3, 4), (4, 5)]),
            (1, "ik,kj->ij", [(7001, 9), (9, 12)]),
            (1, "ki,jk->ji", [(9, 12), (7001, 9)]),
            (2, ",ij->", [(), (6, 5)]),
            (3, "ik,kj->ij", [(4, 0), (0, 3)]),
            (2, "ik,kj->ij", [(0, 4), (4, 3)]),
            (6, "ij,jk,kl,l->i", [(20, 3), (3, 30), (30, 7), (7,)]),
            (2, "...ij,...jk->...ik", [(2, 3, 4, 5), (3, 5, 2)]),
            (3, "...ik,...kj->...ij", [(1, 5, 4, 1), (3, 1, 6, 2)]),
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

    def test_an_invalid_distribution_gets_a_warning_out_of_core(self):
        options = ["--distribution", "[(5),()]", "--memory", "100KiB", "--output", "c.npy"]
        done = self.run_command("ik,kj->ij", [sample((150, 130)), sample((130, 170))], *options)
        self.assertEqual((done.returncode, done.stderr.count("has no mode 5")), (0, 1), done.stderr)

    def test_the_output_goes_through_a_link_to_nothing(self):
        (self.folder / "c.npy").symlink_to("target.npy")
        self.check("ij->j", [sample((4, 5))])
        self.assertTrue((self.folder / "target.npy").is_file())

    def test_a_dry_run_needs_no_launcher_and_writes_nothing(self):
        arrays = [sample((40, 30)), sample((30, 20))]
        options = ["--mesh", "4x4", "--dry-run", "--output", "c.npy"]
        done = self.run_command("ik,kj->ij", arrays, *options, ranks=0)
        self.assertIn(f"flops        {2 * 40 * 30 * 20:.4g}", done.stdout)
        self.assertFalse((self.folder / "c.npy").exists())

    def test_bad_input_is_named_and_leaves_the_output_alone(self):
        a, b = sample((4, 5)), sample((6, 3))
        self.assert_refused('\'k\' has extent 5 in A["ik"], but 6 in B["kj"]', "ik,kj->ij", [a, b])
        self.assert_refused(
            "'...' has extent 5 in operand 1, but 6 in operand 2", "i...,...j", [a, b]
        )
        self.assert_refused("cannot be contracted", "ij->i", [a.astype("U3")])
        self.assert_refused("No such file", "ij,j->i", [a], "missing.npy")
        self.assert_refused("memory limit allows 10", "ij->i", [a], "--memory", "10")
        self.assert_refused("unknown method 'sideways'", "ij->i", [a], "--method", "sideways")
        self.assert_refused("mpirun -n 3", "ij->i", [a], "--mesh", "3")


if __name__ == "__main__":
    unittest.main()
