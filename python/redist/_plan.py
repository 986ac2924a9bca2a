"""Planning and proving, which need no MPI."""

from __future__ import annotations

import functools
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from . import _core
from ._arrays import as_text
from ._options import mesh_text, option_texts
from ._redistribution import Redistribution


class _Report(Mapping[str, Any]):
    """Prints as a command does, and has the keys of its JSON."""

    _text: str

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        result: dict[str, Any] = json.loads(self._json())
        return result

    def _json(self) -> str:
        raise NotImplementedError

    @functools.cached_property
    def _fields(self) -> dict[str, Any]:
        return self.to_dict()

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return self._text.removesuffix("\n")


class Plan(_Report):
    """What plan() gives. It prints as redist-plan does, has its JSON's keys, and draws itself."""

    def __init__(self, arguments: list[str]) -> None:
        self._arguments = arguments
        self._text, remarks = _core.plan(arguments)
        for remark in remarks:
            warnings.warn(remark, stacklevel=3)

    def certificate(self) -> str:
        """Its JSON, with all that redist.verify or redist-verify needs to prove it."""
        return self._in_format("json", "--certificate")

    def svg(self) -> str:
        """A picture of who holds what after each step, and who sends to whom."""
        return self._in_format("svg")

    def _repr_svg_(self) -> str | None:
        try:
            return self.svg()
        except ValueError:
            return None

    def _json(self) -> str:
        return self._in_format("json")

    def _in_format(self, name: str, *more: str) -> str:
        others = [argument for argument in self._arguments if argument != "--show"]
        return _core.plan([f"--format={name}", *more, *others])[0]


def plan(request: str, mesh: Any, **options: Any) -> Plan:
    """Plans a move such as "[(0),(1)]->[(1),(0)]" on a mesh such as (2, 4) or {"x": 2, "y": 4}.

    The options are those of redist-plan, as in shape=(1000, 800) or ranks_per_node=4.
    """
    meshes = {"mesh": mesh, "target_mesh": options.get("target_mesh")}
    options |= {name: mesh_text(each) for name, each in meshes.items() if each is not None}
    flags = [name for name in ("relabel", "show") if options.pop(name, False)]
    for name in options.keys() & {"format", "certificate", "help", "version"}:
        raise TypeError(f"plan() has no option {name}")
    arguments = [f"--{name.replace('_', '-')}={text}" for name, text in option_texts(options)]
    arguments += [f"--{flag}" for flag in flags] + ["--", as_text(request, "the request")]
    return Plan(arguments)


class Verification(_Report):
    """What verify() gives. It prints as redist-verify does, and is true if all was proved."""

    def __init__(self, text: str, report: str) -> None:
        self._text, self._report = text, report

    def _json(self) -> str:
        return self._report

    def __bool__(self) -> bool:
        return bool(self["refuted"] == 0 and self["undecided"] == 0)


def verify(
    *subjects: Plan | Redistribution | str | os.PathLike[str], timeout: float = 10
) -> Verification:
    """Proves or refutes plans, kept moves, rule files, folders of those, and .json certificates.

    `timeout` is in seconds, for each question to Z3.
    """
    if not subjects or not 0 < timeout <= 86400:
        raise ValueError("give something to verify, and a timeout of up to a day")
    plans = [each.certificate() for each in subjects if isinstance(each, (Plan, Redistribution))]
    paths = [os.fsdecode(each) for each in subjects if not isinstance(each, (Plan, Redistribution))]
    plan_files = [path for path in paths if path.lower().endswith(".json")]
    rules = [path for path in paths if path not in plan_files]
    return Verification(*_core.verify(rules, plan_files, plans, timeout))
