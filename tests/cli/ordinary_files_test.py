"""Both commands on the files and file systems that users have."""

import os
import subprocess
import unittest
import warnings

import numpy as np
from einsum_case import MPIRUN, EinsumCase, sample

DTYPES = [
    "<M8[ns]",
    ">m8[25s]",
    "<U3",
    "S5",
    "V7",
    "V0",
    "i4,>f8",
    np.dtype("i1,f8,i2", align=True),
    [(("a title", 'it\'s "é"\\'), "f4", (2, 3)), ("inner", [("t", "M8[D]"), ("s", "U2", (2,))])],
    [("温度", "f4")],
    [("large", "u1", (3000,))],
    [(f"field_number_{number}", "u1") for number in range(3000)],
]


def load(path):
    try:
        return np.load(path)
    except ValueError:
        return np.load(path, max_header_size=1 << 20)


def elements(array):
    """Each element's bytes, with a record's padding."""
    return array.view(f"V{array.itemsize}").tobytes() if array.itemsize else b""


class OrdinaryFiles(EinsumCase):
    def launch(self, ranks, *command):
        line = [MPIRUN, "-n", str(ranks), *command]
        done = subprocess.run(line, cwd=self.folder, capture_output=True, text=True, timeout=120)
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def assert_holds(self, name, expected):
        actual = load(self.folder / name)
        self.assertEqual((actual.dtype, actual.shape), (expected.dtype, expected.shape))
        self.assertEqual(elements(actual), elements(expected))

    def test_any_elements_of_fixed_size_move_and_keep_their_dtype(self):
        warnings.filterwarnings("ignore", "Stored array in format")
        for number, dtype in enumerate(map(np.dtype, DTYPES)):
            with self.subTest(dtype=str(dtype)[:80]):
                noise = np.random.default_rng(number).bytes(35 * dtype.itemsize)
                np.save(
                    self.folder / "a.npy", np.ndarray((7, 5), dtype, noise, order="CF"[number % 2])
                )
                a = load(self.folder / "a.npy")
                request = ["[(0),()]->[(0),()]", "--mesh", "2", "--permute", "1,0", "--check"]
                files = ["--input", "a.npy", "--output", "b.npy", "--shards", "out"]
                self.launch(2, "redist-run", *request, *files)
                self.assert_holds("b.npy", a.T)
                self.assert_holds("out/rank1.npy", a.T[1::2])
                self.launch(2, "redist-contract", "ij->ji", "a.npy", "--output", "c.npy")
                self.assert_holds("c.npy", a.T)

    def test_objects_are_refused_and_only_numbers_are_summed(self):
        self.assert_refused("object array", "ij->ji", [np.zeros((2, 2), "i4,O")])
        self.assert_refused("dtype '<M8[s]', which cannot", "ij->i", [np.zeros((2, 2), "M8[s]")])

    def test_a_sum_over_an_empty_index_is_zero(self):
        wild = np.array([np.inf, np.nan])
        for options in [[], ["--method", "inside-replication"]]:
            for subscripts, arrays in [
                ("i,j->i", [wild, np.zeros(0)]),
                ("i,jj,k,jk->ik", [wild, np.zeros((0, 0)), wild, np.zeros((0, 2))]),
            ]:
                self.check(subscripts, arrays, *options)
                self.assertFalse(np.load(self.folder / "c.npy").any())

    def test_nothing_is_written_beside_an_input(self):
        inputs = self.folder / "inputs"
        inputs.mkdir()
        np.save(inputs / "a.npy", sample((60, 60)))
        os.utime(inputs, (0, 0))
        request = ["[(0),()]->[(),(0)]", "--mesh", "2"]
        self.launch(2, "redist-run", *request, "--input", "inputs/a.npy")
        for options in [[], ["--memory", "16KiB"]]:
            self.launch(
                2, "redist-contract", "ij->i", "inputs/a.npy", "--output", "c.npy", *options
            )
        self.assertEqual(inputs.stat().st_mtime, 0)

    def test_results_are_right_where_writes_show_only_from_close_to_open(self):
        preload = f"{os.environ['REDIST_CLOSE_TO_OPEN']} {os.environ.get('LD_PRELOAD', '')}"
        weak = ["env", f"LD_PRELOAD={preload}"]
        a = sample((61, 61))
        np.save(self.folder / "a.npy", a)
        request = ["[(0),()]->[(),(0)]", "--mesh", "4", "--input", "a.npy"]
        self.launch(4, *weak, "redist-run", *request, "--output", "b.npy", "--shards", "out")
        self.assert_holds("b.npy", a)
        self.assert_holds("out/rank3.npy", a[:, 3::4])
        command = ["redist-contract", "ij,jk,kl->il", *["a.npy"] * 3, "--output", "c.npy"]
        for options in [[], ["--memory", "16KiB"]]:
            self.launch(4, *weak, *command, *options)
            np.testing.assert_allclose(np.load(self.folder / "c.npy"), a @ a @ a, atol=1e-11)


if __name__ == "__main__":
    unittest.main()
