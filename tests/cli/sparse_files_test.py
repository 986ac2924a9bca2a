"""Matrix Market and FROSTT files in redist-contract and redist-run, against SciPy and NumPy."""

import gzip
import os
import unittest

import numpy as np
import scipy.io
import scipy.sparse
from einsum_case import EinsumCase, sample

REAL = "%%MatrixMarket matrix coordinate real general\n"


def thinned(shape, dtype="f8", share=0.2):
    values = (9 * sample(shape, "c16" if dtype == "c16" else "f8")).astype(dtype)
    return values * (np.random.default_rng(len(shape)).random(shape) < share)


def frostt(array):
    lines = ([*(index + 1), array[tuple(index)]] for index in np.argwhere(array))
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


class SparseFiles(EinsumCase):
    def write(self, name, contents):
        path = self.folder / name
        if isinstance(contents, str):
            contents = contents.encode()
        if isinstance(contents, bytes):
            path.write_bytes(gzip.compress(contents) if name.endswith(".gz") else contents)
        elif name.endswith(".npy"):
            np.save(path, contents)
        elif name.endswith(".mtx"):
            scipy.io.mmwrite(path, scipy.sparse.coo_matrix(contents), precision=17)
        else:
            self.write(name, frostt(contents))

    def read(self, name, shape=None):
        if name.endswith(".npy"):
            return np.load(self.folder / name)
        if ".mtx" in name:
            return scipy.io.mmread(self.folder / name).toarray()
        rows, result = np.loadtxt(self.folder / name, ndmin=2), np.zeros(shape)
        result[tuple(rows[:, :-1].astype(int).T - 1)] = rows[:, -1]
        return result

    def contract(self, subscripts, files, output, *options, ranks=3):
        for name, contents in files.items():
            self.write(name, contents)
        self.succeed(
            "redist-contract", subscripts, *files, "--output", output, *options, ranks=ranks
        )

    def test_products_in_each_mix_of_storage(self):
        a, b, x = thinned((23, 17)), thinned((17, 9)), thinned((23, 17, 5))
        cases = [
            ("ik,kj->ij", {"a.mtx": a, "b.npy": b}, "c.npy"),
            ("ik,kj->ij", {"a.mtx": a, "b.tns.gz": b}, "c.mtx.gz"),
            ("ik,kj->ji", {"a.npy": a, "b.npy": b}, "c.mtx"),
            (
                "ik,kj",
                {"a.mtx": thinned((23, 17), "c16"), "b.mtx": thinned((17, 9), "i8")},
                "c.mtx",
            ),
            ("ijk,jr,kr->ir", {"x.tns": x, "b.npy": b, "d.npy": sample((5, 9))}, "c.tns"),
            (
                "ij,ik,jk->ij",
                {"a.mtx": a, "u.npy": sample((23, 4)), "v.npy": sample((17, 4), "f4")},
                "c.mtx",
            ),
            ("ij,ij->j", {"a.mtx": a, "column.mtx": a[:, :1]}, "c.npy"),
            ("ii->", {"a.mtx": thinned((9, 9), "i8", 0.7)}, "c.npy"),
            (
                "ik,kj->ij",
                {
                    "a.mtx": 0 * a,
                    "b.tns": 0 * b,
                },
                "c.npy",
            ),
        ]
        for number, (subscripts, files, output) in enumerate(cases):
            with self.subTest(subscripts=subscripts, files=list(files)):
                shape = ["--shape", "17x9"] if "b.tns" in files else []
                self.contract(subscripts, files, output, *shape, ranks=number % 4 + 1)
                expected = np.einsum(subscripts, *files.values())
                actual = self.read(output, expected.shape)
                self.assertEqual((actual.shape, actual.dtype), (expected.shape, expected.dtype))
                np.testing.assert_allclose(actual, expected, atol=1e-12)

    def test_every_kind_of_matrix_market_file(self):
        z = thinned((7, 7), "c16", 0.5)
        kinds = {"general": z[:, :5], "symmetric": z + z.T, "skew-symmetric": z - z.T}
        cases = [("complex", "hermitian", z + z.conj().T)]
        for symmetry, matrix in kinds.items():
            cases += [("complex", symmetry, matrix), ("real", symmetry, matrix.real)]
            cases += [("integer", symmetry, matrix.real.astype(int))]
        cases += [("pattern", "symmetric", 1.0 * (z + z.T != 0))]
        for number, (field, symmetry, matrix) in enumerate(cases):
            # SciPy 1.10 writes a complex skew array with its diagonal, which the format forbids.
            has_array = field != "pattern" and (field, symmetry) != ("complex", "skew-symmetric")
            for form in [scipy.sparse.coo_matrix, np.asarray][: 2 if has_array else 1]:
                with self.subTest(field=field, symmetry=symmetry, form=form):
                    path = self.folder / "a.mtx"
                    scipy.io.mmwrite(
                        path, form(matrix), field=field, symmetry=symmetry, precision=17
                    )
                    self.contract(
                        "ij->ij", {"a.mtx": path.read_bytes()}, "c.npy", ranks=number % 3 + 1
                    )
                    np.testing.assert_array_equal(self.read("c.npy"), matrix)

    def test_files_as_users_save_them(self):
        market = (
            "\ufeff%%matrixmarket MATRIX Coordinate REAL General \r\n% \u00e9\r\n\r\n 2 3\t4\r\n"
            "2 3 +1.5D1\r\n\r\n% more\r\n1\t1  .5\r\n1 1 2e0 % again\r\n1 2 1e-9999"
        )
        tensor = "\ufeff# x\r\n\r\n2\t3\t15\r\n1.000000e+00 1.0 0.5 # y\r\n# z\n1 1 2"
        for name, text in [
            ("a.MTX", market),
            ("a.mtx.gz", market),
            ("a.tns", tensor),
            ("a.tns.gz", tensor),
        ]:
            self.contract("ij->ij", {name: text}, "c.npy", ranks=4)
            np.testing.assert_array_equal(self.read("c.npy"), [[2.5, 0, 0], [0, 0, 15]])

    def test_open_extents_and_vectors(self):
        self.contract(
            "ij,j->i", {"a.tns": "2 1 3\n", "x.mtx": np.array([[5.0], [6], [7]])}, "c.npy"
        )
        np.testing.assert_array_equal(self.read("c.npy"), [0, 15])
        self.contract(
            "ij,j->i", {"a.tns": "2 1 3\n", "x.npy": np.ones(3)}, "c.mtx", "--shape", "4x3"
        )
        np.testing.assert_array_equal(self.read("c.mtx"), [[0], [3], [0], [0]])

    def test_no_rows_or_columns(self):
        self.contract("ij,jk", {"a.mtx": REAL + "2 0 0\n", "b.mtx": REAL + "0 0 0\n"}, "c.npy")
        self.assertEqual(self.read("c.npy").shape, (2, 0))

    def test_in_min_plus_a_listed_zero_counts_and_the_rest_is_infinite(self):
        files = {"a.mtx": REAL + "2 2 3\n1 2 0\n2 2 1\n2 2 2\n", "b.npy": np.array([5.0, 7])}
        self.contract("ij,j->ij", files, "c.npy", "--semiring", "min-plus")
        np.testing.assert_array_equal(self.read("c.npy"), [[np.inf, 7], [np.inf, 10]])

    def test_huge_extents(self):
        text = REAL + "3000000000 3000000000 2\n1 3000000000 2\n3000000000 7 3\n"
        self.contract("ik,kj->ij", {"a.mtx": text, "b.mtx": text}, "c.mtx")
        self.assertEqual(
            (self.folder / "c.mtx").read_text(), REAL + "3000000000 3000000000 1\n1 7 6\n"
        )
        move = ["[(0),()]->[(),(0):block]", "--mesh", "3", "--permute", "1,0", "--check"]
        self.succeed("redist-run", *move, "--input", "a.mtx", "--output", "c.tns", ranks=3)
        self.assertEqual((self.folder / "c.tns").read_text(), "7 3000000000 3\n3000000000 1 2\n")

    def test_files_of_many_rounds(self):
        random = np.random.default_rng(1)
        a = scipy.sparse.coo_matrix(
            (random.random(300000), random.integers(0, 50000, (2, 300000))), (50000, 50000)
        )
        self.write("a.mtx", a)
        text = (self.folder / "a.mtx").read_bytes()
        for name, output in [("a.mtx", "c.mtx.gz"), ("a.mtx.gz", "c.mtx")]:
            self.contract("ij->ji", {name: text}, output, ranks=2)
            self.assertLess(abs(scipy.io.mmread(self.folder / output) - a.T).max(), 1e-15)
        lines = text.split(b"\n")
        lines[290000] = b"1 x 1"
        for name in ["a.mtx", "a.mtx.gz"]:
            self.assert_bad_file(name, b"\n".join(lines), "line 290001: index 'x'")

    def assert_bad_file(self, name, contents, cause, *options):
        with self.subTest(cause=cause):
            self.write(name, contents)
            self.write("c.mtx", "earlier")
            done = self.execute("redist-contract", "ij->ji", name, "--output", "c.mtx", *options)
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertEqual(done.stderr.count(f"{name}: {cause}"), 1, done.stderr)
            self.assertEqual((self.folder / "c.mtx").read_text(), "earlier")
            self.assertEqual([name for name in os.listdir(self.folder) if name[0] == "."], [])

    def test_bad_files_are_named_with_line_and_cause(self):
        whole = REAL + "3 3 2\n1 1 1\n2 2 2\n"
        for contents, cause in [
            ("", "line 1: the file is empty"),
            ("3 3 1\n1 1 1\n", "line 1: it should be a header"),
            (whole.replace("real", "rational"), "line 1: the field is 'rational'"),
            (REAL + "% only\n", "line 2: the file ends here"),
            (whole.replace("3 3 2", "3 -3 2"), "line 2: the size '-3'"),
            (
                whole.replace("3 3 2", "3 3 1000000000000000"),
                "it is truncated: the header promises 1000000000000000",
            ),
            (whole.replace("3 3 2", "3 3 1"), "line 4: the header promises only 1"),
            (whole[:-3], "line 4: it has 2 numbers, but an entry here has 3"),
            (
                whole.replace("2 2 2", "2 4 2"),
                "line 4: index '4' is not a whole number in the range from 1 to 3",
            ),
            (whole.replace("1 1 1", "0 1 1"), "line 3: index '0'"),
            (whole.replace("2 2 2", "2 2 2,5"), "line 4: the value '2,5'"),
            (
                whole.replace("general\n3", "symmetric\n4"),
                "line 2: a matrix of 4 rows and 3 columns",
            ),
            (whole.replace("\n", "\r"), "line 1: it has a CR without an LF"),
            (whole.encode("utf-16"), "it is in UTF-16"),
            (whole + "%" * 3000000, "line 5: it is longer than"),
            (gzip.compress(whole.encode())[:-5], "it is truncated"),
        ]:
            self.assert_bad_file("a.mtx", contents, cause)
        self.assert_bad_file("a.tns", "# x\n1 1 1\n2 2 2 2\n", "line 3: it has 4 numbers")
        self.assert_bad_file("a.tns", "1 1 1\n2 5 2\n", "line 2: index '5'", "--shape", "4x4")

    def test_a_result_that_cannot_fit_or_be_written_leaves_no_file(self):
        self.write("x.tns", np.ones(2000))
        for subscripts, cause in [
            ("i,j,k->ijk", "cannot hold a tensor of 3 modes"),
            ("i,j,j->ij", "the memory limit allows"),
        ]:
            done = self.execute(
                "redist-contract",
                subscripts,
                *["x.tns"] * 3,
                "--output",
                "c.mtx",
                "--memory",
                "2MiB",
            )
            self.assertIn(cause, done.stderr)
            self.assertEqual((done.returncode, os.listdir(self.folder)), (2, ["x.tns"]))

    def test_a_dry_run_needs_no_launcher(self):
        self.write("a.mtx", thinned((9, 9)))
        said = self.succeed(
            "redist-contract", "ik,kj->ij", "a.mtx", "a.mtx", "--mesh", "4x4", "--dry-run", ranks=0
        )
        self.assertIn("join of nonzeros", said)

    def test_redist_run_moves_sums_and_converts(self):
        x = thinned((7, 6, 5))
        x[-1, -1, -1] = 1
        self.write("x.tns", x)
        self.write("x.npy", x.astype(">f8"))
        move = [
            "redist-run",
            "[(0),(),(1)]->[(1),()]",
            "--mesh",
            "2x2",
            "--sum",
            "2",
            "--permute",
            "1,0",
            "--check",
        ]
        for source, output in [("x.tns", "c.mtx"), ("x.tns", "c.npy"), ("x.npy", "c.tns")]:
            self.succeed(*move, "--input", source, "--output", output, "--shards", "tiles", ranks=4)
            np.testing.assert_allclose(self.read(output, (6, 7)), x.sum(2).T, atol=1e-13)
            np.testing.assert_allclose(self.read("tiles/rank2.npy"), x.sum(2).T[1::2], atol=1e-13)
        self.succeed(*move, "--input", "x.tns", "--output", "c.npy", "--reduce", "max", ranks=4)
        np.testing.assert_array_equal(self.read("c.npy"), np.where(x != 0, x, -np.inf).max(2).T)


if __name__ == "__main__":
    unittest.main()
