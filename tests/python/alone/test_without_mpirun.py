"""Planning, proving, importing, and the end of a program."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import redist

ROOT = Path(__file__).resolve().parents[3]
REQUEST = "[(0),(1)]->[(1),(0)]"


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def run_python(code, ranks=None, **settings):
    launcher = [ROOT / "scripts" / "mpirun", "-n", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, "-B", "-c", code]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | settings, timeout=100
    )


@pytest.mark.parametrize(
    "text, mesh, options, flags",
    [
        (REQUEST, (2, 4), {}, "--mesh 2x4"),
        (
            "P('x','y')->P('y')",
            {"x": 2, "y": 4},
            {"shape": (8, 8), "relabel": True},
            "--mesh x=2,y=4 --shape 8x8 --relabel",
        ),
        (
            "[(0),(1)]->[(0)]",
            "2x2",
            {"sum": [1], "target_mesh": 3},
            "--mesh 2x2 --sum 1 --target-mesh 3",
        ),
    ],
)
def test_a_plan_is_the_commands(text, mesh, options, flags):
    plan = redist.plan(text, mesh=mesh, **options)
    command = ["redist-plan", text, *flags.split()]
    assert f"{plan}\n" == output_of(*command)
    assert dict(plan) == plan.to_dict() == json.loads(output_of(*command, "--format", "json"))
    assert ElementTree.fromstring(plan._repr_svg_()).tag.endswith("svg")


def test_bad_requests_and_warnings():
    with pytest.raises(ValueError, match="used twice"):
        redist.plan("[(0),(0)]->[(),()]", (2, 4))
    with pytest.raises(ValueError, match="colour"):
        redist.plan(REQUEST, (2, 4), colour="red")
    with pytest.warns(UserWarning, match="without --ranks-per-node"):
        redist.plan(REQUEST, (2, 4), node_mesh=(2, 2))


def test_rules_and_plans_are_proved_or_refuted(tmp_path):
    plan = redist.plan(REQUEST, (2, 4), method="direct")
    report = redist.verify(ROOT / "rules" / "all-to-all.toml", plan)
    assert report and report["proved"] == 2
    wrong = json.loads(plan.certificate())
    del wrong["certificate"]["steps"][0]["sends"][3]
    (tmp_path / "wrong.json").write_text(json.dumps(wrong))
    for subject in [ROOT / "examples" / "rules" / "first-attempt.toml", tmp_path / "wrong.json"]:
        report = redist.verify(subject)
        assert not report and str(report).startswith("refuted")
    with pytest.raises(ValueError, match="absent.toml"):
        redist.verify("absent.toml")


def test_planning_does_not_start_mpi():
    done = run_python(
        f"import mpi4py, redist; redist.plan('{REQUEST}', (2, 4)); mpi4py.rc.initialize = False\n"
        "from mpi4py import MPI; print(MPI.Is_initialized())"
    )
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_another_mpi_is_refused_at_import():
    other = "mpich" if redist._core.mpi_family == "openmpi" else "openmpi"
    assert f"but mpi4py uses {other}" in run_python("import redist", MPI4PY_MPIABI=other).stderr


def test_objects_outlive_mpi():
    code = """
import numpy as np, redist
from mpi4py import MPI
grid = redist.Grid()
a = redist.distribute(np.ones((200, 200)), grid)
b = a @ a
move = redist.Redistribution(a.layout, b.layout)
assert redist.verify(move)
transfer = move.start(b, a)
transfer.wait()
cycle = [grid, a, b, move, transfer]
cycle.append(cycle)
MPI.Finalize()
for call in [a.gather, lambda: move(a, b), redist.Grid]:
    try:
        call()
    except ValueError:
        print(a.local[0, 0], end=" ")
del b, move
"""
    done = run_python(code, ranks=2)
    assert (done.returncode, done.stdout, done.stderr) == (0, "200.0 " * 6, "")


def test_the_manuals_examples_run(tmp_path):
    pages = (ROOT / "README.md").read_text() + (ROOT / "docs" / "python.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```$", pages, re.M | re.S)
    assert len(blocks) > 2
    done = run_python(f"import os; os.chdir({str(tmp_path)!r})\n" + "\n".join(blocks), ranks=8)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_stub_has_the_compiled_modules_names():
    stub = (ROOT / "python" / "redist" / "_core.pyi").read_text()
    classes = [each for each in vars(redist._core).values() if isinstance(each, type)]
    compiled = {
        name for scope in [redist._core, *classes] for name in vars(scope) if name[0] != "_"
    }
    assert compiled == set(re.findall(r"(?:^ *def |^class |^(?=\w+: ))(\w+)", stub, re.M))
