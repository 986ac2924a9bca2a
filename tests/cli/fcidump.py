"""FCIDUMP files for tests: reading those in tests/data, and writing them as other programs do."""

import gzip
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"


def text_of(name):
    path = DATA / name
    return gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()


def entries_of(text):
    lines = map(str.split, text.split("&END\n")[1].splitlines())
    return [(float(value), *map(int, indices)) for value, *indices in lines]


def body(entries, number="{:.16e}".format):
    return "".join(f"{number(value)} {p} {q} {r} {s}\n" for value, p, q, r, s in entries)


def renumbered(entries, new_numbers):
    return [(value, *([0, *new_numbers][p] for p in indices)) for value, *indices in entries]


def unique(entries):
    """One of each set of symmetric copies."""
    key = lambda e: tuple(sorted([tuple(sorted(e[1:3])), tuple(sorted(e[3:]))]))  # noqa: E731
    return list({key(entry): entry for entry in entries}.values())


def run_on(program, text, *options, ranks=1):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "molecule"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        command = [ROOT / "scripts" / "mpirun", "-n", str(ranks), program, path, *options]
        return subprocess.run(command, capture_output=True, text=True, timeout=300)
