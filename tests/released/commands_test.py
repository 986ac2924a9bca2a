"""The commands against what each release's folder has recorded of them.

`commands.json` has the flags of each command, and for some command lines the JSON keys.
"""

import json
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
MPIRUN = HERE.parents[1] / "scripts" / "mpirun"
RELEASES = sorted(path.parent for path in HERE.glob("*/commands.json"))


def run(release, *command):
    return subprocess.run(command, cwd=release, capture_output=True, text=True, timeout=120)


def keys_of(value, path=""):
    """Each key's path, with the kind of its value."""
    if isinstance(value, dict):
        return {key for name, part in value.items() for key in keys_of(part, f"{path}.{name}")}
    if isinstance(value, list):
        return {key for part in value for key in keys_of(part, f"{path}[]")} | {f"{path}: list"}
    return {f"{path}: {type(value).__name__.replace('float', 'int').replace('int', 'number')}"}


class Released(unittest.TestCase):
    def test_flags_and_json_keys_remain(self):
        self.assertTrue(RELEASES)
        for release in RELEASES:
            recorded = json.loads((release / "commands.json").read_text())
            for command, flags in recorded["flags"].items():
                offered = re.findall(r"--[\w-]+", run(release, command, "--help").stdout)
                self.assertEqual(set(flags.split()) - set(offered), set(), command)
            for case in recorded["json"]:
                done = run(release, *case["command"])
                self.assertEqual(done.returncode, case["status"], done.stderr)
                self.assertEqual(set(case["keys"]) - keys_of(json.loads(done.stdout)), set())

    def test_rule_files_keep_their_verdicts(self):
        for release in RELEASES:
            for folder, verdict in [
                ("shipped", "proved"),
                ("user", "proved"),
                ("wrong", "refuted"),
            ]:
                done = run(release, "redist-verify", f"rules/{folder}", "--format", "json")
                files = list((release / "rules" / folder).iterdir())
                self.assertEqual(json.loads(done.stdout)[verdict], len(files))

    def test_shards_are_read_and_written_as_they_were(self):
        for release in RELEASES:
            with tempfile.TemporaryDirectory() as folder:
                request = ["[(),()]->[(0),()]", "--mesh", "2", "--shards", folder]
                for source, name, expected in [
                    (["--shape", "6x4"], "rank1.npy", np.load(release / "shards/rank1.npy")),
                    (
                        ["--input", "shards/rank0.npy"],
                        "rank0.npy",
                        [[0, 1, 2, 3], [16, 17, 18, 19]],
                    ),
                ]:
                    run(release, MPIRUN, "-n", "2", "redist-run", *request, *source)
                    np.testing.assert_array_equal(np.load(Path(folder) / name), expected)
                whole = Path(folder) / "whole.npy"
                request = ["[(0),()]->[(),()]", "--mesh", "2", "--input", "shards"]
                run(release, MPIRUN, "-n", "1", "redist-run", *request, "--output", whole)
                np.testing.assert_array_equal(np.load(whole), np.arange(24).reshape(6, 4))


if __name__ == "__main__":
    unittest.main()
