"""redist-contract on symmetric and antisymmetric files, against NumPy on the full arrays."""

import itertools
import re
import unittest

import numpy as np
from einsum_case import EinsumCase, sample


def with_symmetry(array, sign, *groups):
    """The sum over all orders of each group's axes."""
    for axes in groups:
        total = np.zeros_like(array)
        for order in itertools.permutations(axes):
            inversions = sum(a > b for a, b in itertools.combinations(order, 2))
            total += sign**inversions * np.moveaxis(array, axes, order)
        array = total
    return array


def doubles(v, o, dtype="f8"):
    return with_symmetry(sample((v, v, o, o), dtype), -1, (0, 1), (2, 3))


class Symmetry(EinsumCase):
    def result(self, subscripts, arrays, *options, ranks=3):
        done = self.run_command(subscripts, arrays, "--output", "c.npy", *options, ranks=ranks)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return np.load(self.folder / "c.npy")

    def test_preserved_groups_in_files_of_either_order_and_any_type(self):
        v, t = np.asfortranarray(doubles(7, 7, "c16")), doubles(7, 3, "f4")
        actual = self.result("[ab][ef],[ef][ij]->[ab][ij]", [v, t], ranks=4)
        np.testing.assert_allclose(actual, np.einsum("abef,efij->abij", v, t), atol=1e-5)

    def test_broken_groups_are_summed_over_their_exchanges(self):
        w, t = sample((6, 4, 6, 4)), doubles(6, 4)
        expected = with_symmetry(np.einsum("amei,ebjm->abij", w, t), -1, (0, 1), (2, 3))
        actual = self.result("amei,[eb][jm]->[ab][ij]", [w, t])
        np.testing.assert_allclose(actual, expected, atol=1e-12)
        report = self.run_command("amei,[eb][jm]->[ab][ij]", [w, t], "--dry-run", ranks=0).stdout
        self.assertIn("abij - baij - abji + baji", report)

    def test_integers_traces_and_dense_results(self):
        s = with_symmetry((9 * sample((5, 5, 5))).astype("i4"), 1, (0, 1, 2))
        actual = self.result("(aab),(bcd)->dc", [s, s])
        np.testing.assert_array_equal(actual, np.einsum("aab,bcd->dc", s, s))

    def test_a_preserving_product_loses_little_accuracy(self):
        a, b = with_symmetry(sample((24, 24, 9, 30)), 1, (0, 1)), sample((24, 30, 8))
        arguments = ("(ij)ac,jcb->iab", [a, b], "--symmetry-preserving")
        actual = self.result(*arguments)
        np.testing.assert_allclose(actual, np.einsum("ijac,jcb->iab", a, b), atol=1e-12)
        report = self.run_command(*arguments, "--dry-run", ranks=0).stdout
        flops = float(re.search(r"flops +(\S+)", report)[1])
        self.assertAlmostEqual(flops / (2 * (300 + 24) * 9 * 30 * 8), 1, 2)

    def test_rounding_is_forgiven_but_a_false_claim_is_not(self):
        t = doubles(6, 3)
        self.result("[ab][ij]->", [t * (1 + 1e-15 * sample(t.shape))])
        for index in (4, 1, 0, 2), (1, 4, 0, 2), (2, 2, 0, 1):
            wrong = t.copy()
            wrong[index] += 1e-6
            self.assert_refused("does not have the symmetry", "[ab][ij]->ai", [wrong])

    def test_other_mistakes_are_named(self):
        t = doubles(6, 3)
        self.assert_refused("must have one extent", "a[bi]j->aj", [t])
        self.assert_refused("opposite symmetry", "[ab][ij]->(ab)ij", [t])
        self.assert_refused("']'", "[ab[ij]->ai", [t])
        self.assert_refused("antisymmetr", "[ab][ij]->[ab]", [t], "--semiring", "min-plus")

    def test_a_job_that_does_not_fit_is_refused_with_the_least_that_does(self):
        arguments = ("ae,[eb][ij]->[ab][ij]", [sample((40, 40)), doubles(40, 12)])
        done = self.run_command(*arguments, "--output", "c.npy", "--memory", "100KiB")
        self.assertEqual(done.returncode, 2)
        least = re.search(r"need (\d+) bytes", done.stderr)[1]
        expected = with_symmetry(np.einsum("ae,ebij->abij", *arguments[1]), -1, (0, 1))
        actual = self.result(*arguments, "--memory", least, ranks=2)
        np.testing.assert_allclose(actual, expected, atol=1e-12)


if __name__ == "__main__":
    unittest.main()
