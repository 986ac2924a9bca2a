"""JAX's and PyTorch's spellings in the commands, against what those libraries do, written out."""

import itertools
import json
import math
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

MPIRUN = Path(__file__).resolve().parents[2] / "scripts" / "mpirun"


def chunks(array, count, axis):
    """torch.chunk, filled up with empty chunks."""
    size = -(-array.shape[axis] // count)
    return np.split(array, [size * next for next in range(1, count)], axis)


def pytorch_tile(array, placements, mesh, place):
    """A placement is None, or a mode and a split factor. Each cuts what the ones before left."""
    for placement, size, own in zip(placements, mesh, place):
        if placement is not None:
            mode, factor = placement
            pieces = [chunks(piece, size, mode)[own] for piece in chunks(array, factor, mode)]
            array = np.concatenate(pieces, mode)
    return array


def jax_tile(array, spec, mesh, place):
    """An entry of the spec is a list of axes, the slowest first."""
    for mode, axes in enumerate(spec):
        sizes = [mesh[axis] for axis in axes]
        own = np.ravel_multi_index([place[axis] for axis in axes], sizes) if axes else 0
        array = chunks(array, math.prod(sizes), mode)[own]
    return array


def any_pytorch(pick, mesh, order):
    placements, words = [], []
    for _ in mesh:
        mode, factor = pick.randrange(-order, order), pick.choice([0, 1, 1, 1, 2, 3])
        placements.append((mode, factor) if factor else None)
        strided = f"_StridedShard(dim={mode}, sf={factor})"
        words.append(["Replicate()", f"Shard(dim={mode})", strided, strided][factor])
    return "(" + ", ".join(words) + ",)", placements, pytorch_tile


def any_jax(pick, mesh, order):
    spec = [[] for _ in range(order + 1)]
    for axis in pick.sample(range(len(mesh)), len(mesh)):
        pick.choice(spec).append(axis)
    spec = spec[: pick.randint(1, order)]
    entries = [tuple("xyz"[axis] for axis in axes) or None for axes in spec]
    return "PartitionSpec" + repr(tuple(entries)), spec, jax_tile


def places(mesh):
    """By rank."""
    return list(itertools.product(*map(range, mesh)))


def named(mesh):
    return ",".join(f"{name}={size}" for name, size in zip("xyz", mesh))


def plan(*arguments):
    return subprocess.run(["redist-plan", *arguments], capture_output=True, text=True)


class Spellings(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def run_command(self, ranks, *arguments):
        command = [MPIRUN, "-n", str(ranks), "redist-run", *arguments, "--check"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)
        self.assertEqual((done.returncode, done.stderr), (0, ""), arguments)

    def assert_tiles(self, tiles, message):
        for rank, tile in enumerate(tiles):
            actual = np.load(self.folder / "out" / f"rank{rank}.npy")
            self.assertEqual(actual.shape, tile.shape, message)
            np.testing.assert_allclose(actual, tile, rtol=1e-15, err_msg=message)

    def test_tiles_are_the_libraries_own_on_uneven_extents(self):
        for seed in range(24):
            pick = random.Random(seed)
            mesh = pick.choice([[4], [2, 2], [2, 3], [3, 2], [2, 1, 3], [2, 2, 2]])
            shape = [pick.choice([1, 2, 5, 7, 12, 24]) for _ in range(pick.randint(1, 2))]
            array = np.arange(math.prod(shape)).reshape(shape)
            np.save(self.folder / "a.npy", array)
            source = pick.choice([any_jax, any_pytorch])(pick, mesh, len(shape))[0]
            target, meaning, tile_of = (any_pytorch if seed % 3 else any_jax)(
                pick, mesh, len(shape)
            )
            request = [f"{source}->{target}", "--mesh", named(mesh)]
            self.run_command(math.prod(mesh), *request, "--input", "a.npy", "--shards", "out")
            tiles = [tile_of(array, meaning, mesh, place) for place in places(mesh)]
            self.assert_tiles(tiles, f"{request} at {shape}")

    def test_partial_tiles_are_reduced(self):
        terms = np.random.default_rng(1).integers(1, 9, (3, 5, 7)).astype("f8")
        (self.folder / "in").mkdir()
        for rank, (x, y) in enumerate(places([2, 3])):
            np.save(self.folder / "in" / f"rank{rank}.npy", chunks(terms[y], 2, 0)[x])
        for source, reduced in [
            ("[Shard(0), Partial()]", terms.sum(0)),
            ("(Shard(dim=0), Partial(max))", terms.max(0)),
            ("[S(0), P(avg)]", terms.mean(0)),
            ("P('x', None, unreduced={'y'})", terms.sum(0)),
        ]:
            request = [source + "->[Replicate(), Shard(1)]", "--mesh", "x=2,y=3"]
            self.run_command(2, *request, "--input", "in", "--shards", "out")
            self.assert_tiles([chunks(reduced, 3, 1)[y] for _, y in places([2, 3])], source)

    def test_what_the_libraries_print_can_be_pasted(self):
        jax_mesh = "Mesh('x': 2, 'y': 4, axis_types=(Auto, Auto))"
        for source, mesh in [
            ("P('x',)", jax_mesh),
            (
                "P('x', unreduced=frozenset())",
                "Mesh(device_ids=array([[0, 1, 2, 3],\n [4, 5, 6, 7]]), axis_names=('x', 'y'))",
            ),
            (
                "[S(0), R]",
                "DeviceMesh('cuda', [[0, 1, 2, 3], [4, 5, 6, 7]], mesh_dim_names=('x', 'y'))",
            ),
            ('jax.sharding.PartitionSpec(("x",), None)', "{'x': 2, 'y': 4}"),
            (f"NamedSharding(mesh={jax_mesh}, spec=P('x',), memory_kind=device)", "x=2, y=4"),
            ("(Shard(dim=0), Replicate())", "DeviceMesh((x=2, y=4), 'cpu', stride=(4, 1))"),
            (
                "[S(0), R]",
                "Mesh(axis_sizes=(2, 4), axis_names=('x', 'y'), axis_types=(Auto, Auto))",
            ),
        ]:
            done = plan(source + "->P()", "--mesh", mesh, "--shape", "8x8", "--format", "json")
            self.assertEqual(done.stderr, "")
            result = json.loads(done.stdout)
            self.assertEqual((result["mesh"], result["source"]), ([2, 4], "[(0):block,()]"))

        done = plan("[R, S(0)]->P()", "--mesh", "DeviceMesh((x=1, y=4), 'cpu', stride=((), 1))")
        self.assertEqual(done.stderr, "")

    def test_steps_are_printed_in_the_users_spelling(self):
        text = plan("P('x','y')->P('x',None)", "--mesh", "x=2,y=4").stdout
        self.assertRegex(text, r"allgather +\(y\) .*P\('x', None\)")
        text = plan("[Shard(0),Partial()]->[Shard(0),Shard(1)]", "--mesh", "dp=2,tp=4").stdout
        self.assertRegex(text, r"reduce-scatter +\(tp\) .*\[Shard\(0\), Shard\(1\)\]")

    def test_such_plans_are_certified(self):
        for request in ["P('x','y')->P('y',None)", "[_S(0, 3),Partial()]->[Shard(1),Shard(1)]"]:
            options = "--mesh x=2,y=4 --shape 11x7 --method fastest --format json --certificate"
            text = plan(request, *options.split()).stdout.encode()
            done = subprocess.run(["redist-verify", "--plan", "-"], input=text, capture_output=True)
            self.assertEqual(done.returncode, 0, done)

    def test_bad_spellings_get_their_cause(self):
        for request, mesh, cause in [
            ("P('z')->P()", "x=2,y=4", "has no axis 'z'"),
            ("P('x')->P()", "2x4", "Give the mesh names"),
            ("P('x','x')->P()", "x=2,y=4", "axis 'x' is used twice"),
            ("P()->P()", "DeviceMesh('cpu', [[0, 2], [1, 3]])", "not in row-major order"),
            ("P()->P()", "DeviceMesh([[0, 1], [2]])", "equally long"),
            ("P()->P()", "x=2,x=4", "two axes are named 'x'"),
            ("[Shard(0)]->P()", "x=2,y=4", "needs 2 placements, but there are 1"),
            ("[Shard(2),R]->P()", "x=2,y=4", "at least 3 modes, but it has 2"),
            ("[Partial(mean),R]->P()", "x=2,y=4", "sum, avg, max, min or product"),
            ("[R,R]->[R,Partial()]", "x=2,y=4", "partial"),
            ("[(0):{2,1,2},()]->P()", "x=2,y=4", "lengths"),
        ]:
            done = plan(request, "--mesh", mesh, "--shape", "8x8")
            self.assertEqual(done.returncode, 2, request)
            self.assertIn(cause, done.stderr)


if __name__ == "__main__":
    unittest.main()
