"""The caller's arrays and types, as NumPy's and as the library's."""

from __future__ import annotations

import functools
import importlib
import operator
from collections.abc import Iterable, Mapping
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _core

Array = NDArray[Any]
Dtype = np.dtype[Any]
Shape = tuple[int, ...]

# DLPack's numbers for ordinary memory, and for that which CUDA or ROCm has pinned.
_HOST_DEVICES = (1, 3, 11)


def as_dtype(dtype: Any) -> Dtype:
    """Also PyTorch's, and the names that ml_dtypes has."""
    try:
        result: Dtype = np.dtype(dtype)
    except TypeError:
        importlib.import_module("ml_dtypes")
        result = np.dtype(str(dtype).removeprefix("torch."))
    if result.hasobject or result.itemsize == 0 or result.shape:
        raise TypeError(f"dtype {result} is not one element of a fixed size")
    return result


def is_number(dtype: Dtype) -> bool:
    return dtype.char in "?bBhHiIlLqQefdFD" and dtype.isnative and dtype.isbuiltin != 2


def require_number(dtype: Dtype) -> None:
    if not is_number(dtype):
        raise TypeError(
            f"elements of dtype {dtype} can only be moved\nArithmetic needs NumPy's own numbers "
            "of up to double precision, in this machine's byte order."
        )


@functools.lru_cache(maxsize=256)
def algebra_of(dtype: Dtype, semiring: str | None = None) -> _core.Algebra:
    ordinary = _core.Algebra.ordinary(dtype.itemsize, dtype.kind if is_number(dtype) else "V")
    if semiring is None:
        return ordinary
    require_number(dtype)
    return ordinary.semiring(as_text(semiring, "the semiring"))


def require_conjugable(dtype: Dtype, options: Mapping[str, Any]) -> None:
    if options.get("conjugate") and dtype.kind == "c":
        require_number(dtype)


def require_conversion(source: Dtype, target: Dtype) -> None:
    if source == target:
        return
    if not (is_number(source) and is_number(target)) or source.kind == "c" != target.kind:
        raise TypeError(f"elements of dtype {source} cannot be converted to {target}")


def as_array(value: Any, role: str) -> Array:
    """The same memory, never a copy."""
    if isinstance(value, np.ma.MaskedArray):
        raise TypeError(f"{role} is a masked array, whose mask would be lost")
    if isinstance(value, np.ndarray):
        return np.asarray(value)
    has_dlpack = hasattr(value, "__dlpack_device__")
    if hasattr(value, "__cuda_array_interface__") or (
        has_dlpack and value.__dlpack_device__()[0] not in _HOST_DEVICES
    ):
        raise ValueError(f"{role} is in device memory\nCopy it to the host first.")
    try:
        return np.asarray(memoryview(value))
    except (TypeError, ValueError, BufferError):
        if not has_dlpack:
            raise TypeError(
                f"{role} must be an array with the buffer protocol or DLPack, "
                f"not {type(value).__name__}"
            ) from None
    # PyTorch would export such a view's memory, which has other values.
    for change in ("conj", "neg"):
        if getattr(value, f"is_{change}", bool)():
            raise ValueError(f"{role} is a lazy view\nCall its resolve_{change}() first.")
    try:
        array: Array = np.from_dlpack(value)
    except (BufferError, RuntimeError) as error:
        unsigned = None if getattr(value, "requires_grad", False) else _core.unsigned_view(value)
        if unsigned is None or not hasattr(value, "dtype"):
            raise TypeError(f"{role} cannot be shared: {error}") from None
        array = unsigned.view(as_dtype(value.dtype))
    # JAX's arrays must not change, but it exports them as if they could.
    if hasattr(value, "at"):
        array.flags.writeable = False
    return array


def as_values(value: Any, role: str) -> Array:
    """Where lists and scalars will do too."""
    is_array = isinstance(value, np.ndarray) or hasattr(value, "__dlpack_device__")
    return as_array(value, role) if is_array else np.asarray(value)


def is_regular(array: Array) -> bool:
    """Whether the library can use it where it lies."""
    return array.flags.aligned and _core.has_regular_strides(array)


def as_text(value: object, role: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{role} must be a str, not {type(value).__name__}")
    if "\0" in value:
        raise ValueError(f"{role} has a null character")
    return value.encode().decode()


def as_integers(values: SupportsIndex | Iterable[SupportsIndex]) -> Shape:
    numbers = tuple(map(operator.index, values if isinstance(values, Iterable) else [values]))
    if any(abs(number) >> 63 for number in numbers):
        raise ValueError(f"{numbers} does not fit 64 bits")
    return numbers


def as_modes(axes: SupportsIndex | Iterable[SupportsIndex], order: int) -> Shape:
    """Negative ones count from the last."""
    return tuple(np.lib.array_utils.normalize_axis_tuple(as_integers(axes), order))
