"""redist-run against NumPy, which writes the inputs and gives the expected results."""

import os
import pickle
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

MPIRUN = Path(__file__).resolve().parents[2] / "scripts" / "mpirun"
ROWS_TO_COLUMNS = "[(0),()]->[(),(0)]"


def sample(shape, dtype):
    values = np.random.default_rng(1).uniform(0, 100, (2, *shape))
    complex_values = np.dtype(dtype).kind == "c"
    return np.asarray(values[0] + 1j * values[1] if complex_values else values[0]).astype(dtype)


class RunCommand(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def run_command(self, request, *options, mesh="2", source="a.npy", wrapper=()):
        ranks = np.prod([int(size) for size in mesh.split("x")])
        command = [MPIRUN, "-n", str(ranks), *wrapper, "redist-run", request, "--mesh", mesh]
        return subprocess.run(
            [*command, "--input", source, *options],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def result(self, request, *options, **where):
        done = self.run_command(request, *options, "--check", "--output", "b.npy", **where)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return np.load(self.folder / "b.npy")

    def save(self, array, version=None):
        with open(self.folder / "a.npy", "wb") as file:
            np.lib.format.write_array(file, array, version)
        return array

    def names(self, folder=""):
        return sorted(os.listdir(self.folder / folder))

    def assert_same(self, actual, expected):
        self.assertEqual((actual.dtype, actual.shape), (expected.dtype, expected.shape))
        np.testing.assert_array_equal(actual, expected)

    def assert_refused(self, cause, *options, **where):
        before = self.names()
        done = self.run_command(ROWS_TO_COLUMNS, "--output", "b.npy", *options, **where)
        self.assertEqual(done.returncode, 2, done.stderr)
        self.assertEqual(done.stderr.count(cause), 1, done.stderr)
        self.assertEqual(self.names(), before)

    def test_shards_of_the_main_example(self):
        a = self.save(sample((101, 83), "f8"))
        self.result("[(0),(1)]->[(1),(0)]", "--shards", "out/deep", mesh="2x4")
        for rank in range(8):
            tile = np.load(self.folder / "out" / "deep" / f"rank{rank}.npy")
            self.assert_same(tile, a[rank // 2 :: 4, rank % 2 :: 2])

    def test_every_numeric_dtype_order_and_version(self):
        codes = "? i1 <i2 >i4 i8 u1 >u2 u4 >u8 f2 >f4 f8 g >c8 c16 G".split()
        for number, code in enumerate(codes):
            with self.subTest(code):
                a = sample((7, 5), code)
                self.save(np.asfortranarray(a) if number % 2 else a, (number % 3 + 1, 0))
                b = self.result(ROWS_TO_COLUMNS, "--permute", "1,0", "--shards", "out")
                self.assert_same(b, a.T)
                self.assert_same(np.load(self.folder / "out" / "rank1.npy"), a.T[:, 1::2])

    def test_sums_in_either_byte_order(self):
        for code in ">f4 <f8 >c8 >c16 >i4 <u8".split():
            with self.subTest(code):
                a = self.save(sample((5, 9, 4), code))
                b = self.result("[(),(0),()]->[(0),()]", "--sum", "1", "--permute", "1,0")
                self.assertEqual(b.dtype, a.dtype)
                np.testing.assert_allclose(b, a.sum(1).T, rtol=10.0**-5)

    def test_scalars_and_empty_arrays(self):
        a = self.save(sample((), "f8"))
        self.assert_same(self.result("[;(0),1]->[]"), a)
        a = self.save(sample((0, 3), "i4"))
        self.assert_same(self.result(ROWS_TO_COLUMNS, "--shards", "out"), a)
        self.assert_same(np.load(self.folder / "out" / "rank0.npy"), a[:, ::2])
        self.assert_same(self.result("[(0),()]->[(0)]", "--sum", "0"), np.zeros(3, "i4"))

    def test_nans_and_signed_zeros_keep_their_bits(self):
        a = self.save(np.array([[np.nan, -0.0], [np.inf, -np.nan]]))
        self.assertEqual(self.result(ROWS_TO_COLUMNS).tobytes(), a.tobytes())

    def test_a_file_of_several_rounds_in_place(self):
        a = self.save(sample((1500, 1501), "f8"))
        os.rename(self.folder / "a.npy", self.folder / "b.npy")
        self.assert_same(self.result(ROWS_TO_COLUMNS, "--permute", "1,0", source="b.npy"), a.T)

    def test_awkward_paths(self):
        a = self.save(sample((4, 4), "f4"))
        for name in ["with space: é.npy", "/".join(["d" * 120] * 4) + ".npy"]:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            os.link(self.folder / "a.npy", self.folder / name)
            shards = name + ".d"
            self.assert_same(self.result(ROWS_TO_COLUMNS, "--shards", shards, source=name), a)

    def test_shards_replace_an_earlier_run_and_spare_other_files(self):
        a = self.save(sample((4, 4), "f4"))
        (self.folder / "out").mkdir()
        for name in ["rank0.npy", "rank7.npy", "notes.txt"]:
            (self.folder / "out" / name).write_text("old")
        self.result("[(0),()]->[(),();(0),1]", "--shards", "out/")
        self.assertEqual(self.names("out"), ["notes.txt", "rank1.npy"])
        self.assert_same(np.load(self.folder / "out" / "rank1.npy"), a)

    def test_a_failed_write_leaves_earlier_output_alone(self):
        self.save(sample((2000, 2000), "f8"))
        (self.folder / "b.npy").write_text("old")
        limited = ["bash", "-c", 'ulimit -f 10000; exec "$@"', "limited"]
        for options in [("--output", "b.npy"), ("--shards", "out")]:
            done = self.run_command(ROWS_TO_COLUMNS, *options, wrapper=limited)
            self.assertEqual(done.returncode, 1)
            self.assertIn("cannot write " + options[1], done.stderr)
            self.assertEqual(self.names(), ["a.npy", "b.npy"])
            self.assertEqual((self.folder / "b.npy").read_text(), "old")

    def test_objects_and_arrays_of_another_order(self):
        for array, cause in [
            (np.array([[{}, 1]], dtype=object), "object array"),
            (np.zeros(3), "has order 1"),
        ]:
            self.save(array)
            self.assert_refused(cause)

    def test_damaged_and_foreign_files(self):
        a = self.save(sample((4, 4), "f8"))
        good = (self.folder / "a.npy").read_bytes()
        for content, cause in [
            (good[:-1], "takes 128 bytes, but only 127"),
            (good[:40], "truncated within its header"),
            (b"", "is empty"),
            (b"1,2\n3,4\n", "not an .npy file"),
            (pickle.dumps(a), "pickle"),
            (good.replace(b"NUMPY\1", b"NUMPY\4"), "version 4.0"),
            (good.replace(b"<f8", b"<x8"), "unknown type"),
            (good.replace(b"'<f8'", b"[(12,"), "header is damaged"),
            (good.replace(b"(4, 4)", b"(4; 4)"), "header is damaged"),
            (good.replace(b"(4, 4)", b"(-4,4)"), "cannot be negative"),
        ]:
            (self.folder / "a.npy").write_bytes(content)
            self.assert_refused(cause)
        np.savez(self.folder / "z.npz", a=a)
        self.assert_refused(".npz (zip) archive", source="z.npz")
        self.assert_refused("No such file", source="absent.npy")
        self.assert_refused("it is a directory", source=".")

    def test_shards_do_not_replace_the_input_or_output(self):
        self.save(sample((4, 4), "f4"))
        self.assert_refused("--output b.npy is in the way", "--shards", "b.npy")
        os.rename(self.folder / "a.npy", self.folder / "rank7.npy")
        self.assert_refused("--input rank7.npy is in the way", "--shards", ".", source="rank7.npy")

    def test_other_meshes_and_rank_orders(self):
        a = self.save(sample((9, 7), "f4"))
        options = "--ranks row-major --target-mesh 3 --target-ranks 3,0,2 --shards out".split()
        self.assert_same(
            self.result("[(0):2+1,(1):block]->[(0):{4,0,5},()]", *options, mesh="2x2"), a
        )
        self.assertEqual(self.names("out"), ["rank0.npy", "rank2.npy", "rank3.npy"])
        self.assert_same(np.load(self.folder / "out" / "rank2.npy"), a[4:])

    def test_reductions_keep_the_dtype(self):
        functions = {
            "sum": np.add,
            "max": np.maximum,
            "min": np.minimum,
            "product": np.multiply,
            "and": np.logical_and,
            "or": np.logical_or,
        }
        codes = "i1 >u8 f2 c8 i4 ? u2 f8 >i8 i2 ? f4".split()
        for number, (name, code) in enumerate(zip([*functions] * 2, codes)):
            with self.subTest(name=name, dtype=code):
                terms = [5, 4, 0, 3, 1, 2, 0, 3, 5, 9, 2, 1][number]
                a = np.random.default_rng(number).integers(-2, 4, (9, 4, terms)).astype(code)
                if code == "f8":
                    a[0, 0, 0] = np.nan
                start = {"max": {"initial": -np.inf}, "min": {"initial": np.inf}}.get(name, {})
                wanted = functions[name].reduce(self.save(a), 2, **(start if terms == 0 else {}))
                options = ["--sum", "2", "--reduce", name.upper()]
                actual = self.result("[(0),(),(1)]->[(1),()]", *options, mesh="1x3")
                self.assert_same(actual, wanted.astype(code))

    def test_what_cannot_be_reduced(self):
        self.save(sample((4, 4), "U2"))
        self.assert_refused("cannot sum dtype '<U2'", "--sum", "0")
        self.save(sample((4, 4), "c8"))
        self.assert_refused("max is not defined on complex64", "--sum", "0", "--reduce", "max")
        self.assert_refused("needs the modes", "--reduce", "max")
        self.assert_refused("The choices are: sum, max", "--sum", "0", "--reduce", "mean")


if __name__ == "__main__":
    unittest.main()
