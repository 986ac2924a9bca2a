"""redist-contract on integers, booleans, half precision and semirings, against NumPy."""

import itertools
import unittest

import numpy as np
from einsum_case import EinsumCase

OUT_OF_CORE = ["--memory", "24KiB"]
SEMIRINGS = {
    "min-plus": (np.minimum, np.add, np.inf),
    "max-plus": (np.maximum, np.add, -np.inf),
    "max-min": (np.maximum, np.minimum, -np.inf),
    "max-times": (np.maximum, np.multiply, 0),
    "or-and": (np.logical_or, np.logical_and, False),
}


def numbers(shape, dtype, low=0, high=4):
    return np.random.default_rng(sum(shape)).integers(low, high, shape).astype(dtype)


class Algebras(EinsumCase):
    def expect(self, wanted, subscripts, arrays, *options, ranks=2):
        with self.subTest(dtypes=[array.dtype for array in arrays], options=options):
            done = self.run_command(subscripts, arrays, "--output", "c.npy", *options, ranks=ranks)
            self.assertEqual((done.returncode, done.stderr), (0, ""))
            if "--memory" in options:
                self.assertIn("out of core", done.stdout)
            actual = np.load(self.folder / "c.npy")
            self.assertEqual(actual.dtype, wanted.dtype)
            np.testing.assert_array_equal(actual, wanted)

    def test_integers_wrap_and_booleans_are_logical(self):
        for code, options in zip("? i1 u2 i4 >i8 u8".split(), itertools.cycle([[], OUT_OF_CORE])):
            high = 2 if code == "?" else 2**62
            a, b = numbers((350, 130), code, 0, high), numbers((130, 70), code, 0, high)
            self.expect(np.einsum("ik,kj->ji", a, b), "ik,kj->ji", [a, b], *options, ranks=3)

    def test_any_byte_but_zero_is_true(self):
        odd = np.array([2, 1, 4, 0], "u1").view("?")
        self.expect(np.array([1, 1, 1, 0], "i4"), "i,i->i", [odd, np.ones(4, "i4")], ranks=0)
        self.expect(np.array([1, 1, 1, 0], "?"), "i,i->i", [odd, np.ones(4, "?")], ranks=0)

    def test_result_types_are_those_of_numpy(self):
        codes = "? i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 c8 c16".split()
        pairs = [*zip(codes, codes[5:] + codes[:5]), ("f4", "i2"), ("i1", "u8"), ("i1", "u1", "f2")]
        for number, types in enumerate(pairs):
            arrays = [numbers((3, 20 if number % 2 else 9000), code, 0, 2) for code in types]
            wanted = np.einsum(",".join(["ij"] * len(types)) + "->j", *arrays)
            options = [] if number % 2 else OUT_OF_CORE
            self.expect(wanted, ",".join(["ij"] * len(types)) + "->j", arrays, *options, ranks=0)

    def test_half_precision_is_summed_in_single_and_rounded_once(self):
        every = np.arange(2**16, dtype="u2").view("f2")
        with np.errstate(all="ignore"):
            for factor in np.array([0.3, 1.5, 1e-3], "f2"):
                self.expect(every * factor, "i,->i", [every, np.asarray(factor)], ranks=0)
        ones = np.ones((2, 30001), "f2")
        for options in [[], OUT_OF_CORE]:
            self.expect(np.full(2, 30001, "f2"), "ij->i", [ones], *options)

    def test_each_semiring_in_and_out_of_core(self):
        for name, (add, multiply, zero) in SEMIRINGS.items():
            a, b = numbers((90, 80), "f4", 0, 99), numbers((80, 70), "f8", 0, 99)
            a[a < 90] = zero
            wanted = add.reduce(multiply(a[:, :, None], b), 1)
            for options, ranks in [([], 4), (OUT_OF_CORE, 2)]:
                self.expect(wanted, "ik,kj->ij", [a, b], "--semiring", name, *options, ranks=ranks)

    def test_an_integer_infinity_and_an_empty_sum(self):
        top = np.iinfo("i4").max
        a, b = np.array([[top, 5]], "i4"), np.array([[-7, -7], [top - 1, 2**40]], "i8")
        semiring = ["--semiring", "min-plus"]
        self.expect(np.array([[top + 4, 2**40 + 5]]), "ik,kj->ij", [a, b], *semiring)
        empty = [np.zeros((300, 0), "i4"), np.zeros((0, 70), "i4")]
        for options in [[], OUT_OF_CORE]:
            self.expect(np.full((300, 70), top, "i4"), "ik,kj->ij", empty, *semiring, *options)

    def test_what_a_semiring_cannot_take(self):
        a = numbers((3, 3), "c8")
        self.assert_refused("not defined on complex64", "ij->i", [a], "--semiring", "min-plus")
        self.assert_refused("They are: plus-times", "ij->ji", [a], "--semiring", "tropical")


if __name__ == "__main__":
    unittest.main()
