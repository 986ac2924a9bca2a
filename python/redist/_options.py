"""Keyword arguments, as the texts that the library and the commands read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _core
from ._arrays import as_integers, as_modes, as_text


def option_text(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return as_text(os.fsdecode(value), "an option")
    if isinstance(value, Iterable):
        return ",".join(map(str, as_integers(value))) or "()"
    return str(bool(value) if isinstance(value, np.bool_) else value)


def mesh_text(mesh: Any) -> str:
    """Of sizes, a text, a dict of named sizes, or a mesh of JAX or PyTorch."""
    if hasattr(mesh, "mesh_dim_names"):
        mesh = dict(zip(mesh.mesh_dim_names, mesh.shape)) if mesh.mesh_dim_names else mesh.shape
    elif hasattr(mesh, "axis_names"):
        mesh = mesh.shape
    if isinstance(mesh, Mapping):
        return ",".join(f"{name}={size}" for name, size in zip(mesh, as_integers(mesh.values())))
    return option_text(mesh if isinstance(mesh, str) else as_integers(mesh))


def distribution_text(distribution: object) -> str:
    """JAX's specs and lists of PyTorch's placements are read as they print."""
    return as_text(
        distribution if isinstance(distribution, str) else repr(distribution), "the distribution"
    )


def option_texts(options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    # A profile sets prices, which the other options may override.
    for name in sorted(options, key=lambda name: (name != "profile", name)):
        value = options[name]
        for each in value if name == "rules" and isinstance(value, (list, tuple)) else [value]:
            if each is not None:
                yield name, option_text(each)


def with_plain_modes(options: Mapping[str, Any], order: int) -> dict[str, Any]:
    """With `sum` and `permute` as tuples of modes that count from the first."""
    summed = as_modes(() if options.get("sum") is None else options["sum"], order)
    permute = () if options.get("permute") is None else options["permute"]
    return {
        **options,
        "sum": summed or None,
        "permute": as_modes(permute, order - len(summed)) or None,
    }


def core_options(options: Mapping[str, Any]) -> _core.Options:
    result = _core.Options()
    for name, text in option_texts(options):
        try:
            result.set(name, text)
        except ValueError as error:
            raise ValueError(f"option {name}: {error}") from None
    return result
