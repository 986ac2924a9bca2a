"""jacobi, shortest-paths and betweenness, against SciPy and NetworkX."""

import re
import unittest

import networkx
import numpy as np
import scipy.io
import scipy.sparse
from einsum_case import EinsumCase
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import spsolve


def random_graph(n, edges, weights):
    random = np.random.default_rng(n)
    places = np.divmod(random.choice(n * n, edges, replace=False), n)
    return scipy.sparse.coo_matrix((random.choice(weights, edges), places), (n, n))


def lattice(side, weights):
    """Undirected, with many paths that tie, or nearly."""
    upper = scipy.sparse.triu(
        networkx.to_scipy_sparse_array(networkx.grid_2d_graph(side, side), dtype=float)
    )
    upper.data = np.random.default_rng(side).choice(weights, upper.nnz)
    return upper + upper.T


GRAPHS = [
    random_graph(60, 200, np.linspace(0.1, 9, 999)),
    random_graph(50, 70, [1, 2, 3]),
    lattice(8, [1.0]),
    lattice(12, [0.1, 0.2, 0.3]),
    scipy.sparse.eye(40, k=1),
    scipy.sparse.coo_matrix((1, 1)),
]


class SparseExamples(EinsumCase):
    def solve(self, program, matrix, *more, ranks=2):
        scipy.io.mmwrite(self.folder / "a.mtx", matrix, precision=17)
        self.succeed(program, "a.mtx", *more, "--output", "out.npy", ranks=ranks)
        return np.load(self.folder / "out.npy")

    def refusal(self, program, matrix, *more):
        scipy.io.mmwrite(self.folder / "a.mtx", scipy.sparse.coo_matrix(matrix))
        done = self.execute(program, "a.mtx", *more, "--output", "none.npy")
        self.assertIn(done.returncode, [1, 2])
        self.assertFalse((self.folder / "none.npy").exists())
        return done.stderr

    def test_shortest_paths(self):
        # Potentials make weights negative or zero, but no cycle.
        shifted = random_graph(40, 150, [1.0, 2, 3])
        shifted.data += shifted.row % 4 - shifted.col % 4
        for number, graph in enumerate([*GRAPHS, shifted]):
            with self.subTest(number):
                found = self.solve("shortest-paths", graph, ranks=number % 4 + 1)
                np.testing.assert_allclose(found, shortest_path(graph.tocsr(), "BF"), rtol=1e-13)

    def test_a_negative_cycle_is_named(self):
        weights = random_graph(30, 90, [2.0, 3]).toarray()
        weights[[4, 9, 20], [9, 20, 4]] = [1, -3, 1]
        for matrix in [weights, np.diag([1.0, -1])]:
            named = re.search(r"negative cycle: (.*)", self.refusal("shortest-paths", matrix))
            cycle = [int(vertex) - 1 for vertex in named[1].split(" -> ")]
            steps = matrix[cycle[:-1], cycle[1:]]
            self.assertTrue(cycle[0] == cycle[-1] and steps.all() and steps.sum() < 0, cycle)

    def test_betweenness(self):
        for number, graph in enumerate(GRAPHS):
            with self.subTest(number):
                directed = networkx.from_scipy_sparse_array(graph, create_using=networkx.DiGraph)
                expected = networkx.betweenness_centrality(
                    directed, normalized=False, weight="weight"
                )
                batch = ["--batch", "17"] if number % 2 == 0 else []
                found = self.solve("betweenness", graph, *batch, ranks=(number + 1) % 4 + 1)
                np.testing.assert_allclose(
                    found, [expected[v] for v in range(len(expected))], rtol=1e-12, atol=1e-12
                )
        self.assertIn("from 1 to 2 has weight -1", self.refusal("betweenness", [[0, -1], [1, 0]]))
        self.assertIn("should be square", self.refusal("betweenness", [[0, 1]]))

    def test_too_many_paths_to_count(self):
        layers = scipy.sparse.kron(scipy.sparse.eye(520, k=1), np.ones((4, 4)))
        self.assertIn(
            "than a double can count", self.refusal("betweenness", layers, "--batch", "1")
        )

    def test_a_frostt_graph_need_not_list_its_last_row(self):
        (self.folder / "g.tns").write_text("1 2 1\n2 3 1\n")
        self.succeed("betweenness", "g.tns", "--output", "c.npy")
        np.testing.assert_array_equal(np.load(self.folder / "c.npy"), [0, 1, 0])

    def test_jacobi(self):
        a = random_graph(80, 400, np.linspace(-1, 1, 99))
        a = a + scipy.sparse.diags(abs(a).sum(1).A1 + 0.5)
        for b in [np.arange(80), np.ones((80, 2)), np.zeros(80)]:
            np.save(self.folder / "b.npy", b)
            np.testing.assert_allclose(
                self.solve("jacobi", a, "b.npy", ranks=3), spsolve(a.tocsc(), b), atol=1e-8
            )
        np.save(self.folder / "b.npy", [1.0, 0])
        for matrix, cause in [
            ([[1, 3], [3, 1]], "does not converge"),
            ([[1, 1], [1, 1]], "does not converge"),
            ([[1, 1], [1, 0]], "row 2 has zero on the diagonal"),
            (np.eye(3), "A has 3 rows"),
        ]:
            self.assertIn(cause, self.refusal("jacobi", matrix, "b.npy"))


if __name__ == "__main__":
    unittest.main()
