"""Samples from arrays and `.npy` files. Nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from qsel.errors import FileError, SourceError
from qsel.sources.samples.table import SampleTable, check_count

NPY_MARK = b"\x93NUMPY"
_REAL_KINDS = "biuf"


def load_npy(data: bytes, place: str) -> NDArray[Any]:
    """A view of the array in a `.npy` file, once its header is known to be honest."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
    except Exception:  # NumPy passes on whatever Python's tokenizer and parser raise.
        raise _damaged(place) from None
    if any(isinstance(size, bool) or size < 0 for size in shape):
        raise _damaged(place)
    _check_type(dtype, place)
    count = math.prod(shape)
    check_count(count, place)
    try:
        flat = np.frombuffer(data, dtype, count, stream.tell())
        return flat.reshape(shape, order="F" if fortran else "C")
    except ValueError:
        raise _damaged(place) from None


def _damaged(place: str) -> FileError:
    return FileError(
        "the .npy file is damaged or cut short", "save it again with numpy.save", place
    )


def _check_type(dtype: np.dtype[Any], place: str) -> None:
    if dtype.kind not in _REAL_KINDS + "c":
        held = "Python objects" if dtype.hasobject else f"entries of type {dtype}"
        raise SourceError(
            f"the array holds {held}, not numbers",
            "use a plain array of real numbers: numpy.asarray(values, dtype=float)",
            place,
        )


def from_array(source: object, variables: tuple[str, ...], place: str) -> SampleTable:
    """Checks an array-like that has one axis per variable."""
    try:
        array = np.asarray(source)
    except (ValueError, TypeError, OverflowError):
        raise SourceError(
            "the samples are not a rectangular array", "give every row the same length", place
        ) from None
    _check_type(array.dtype, place)
    check_count(array.size, place)
    if np.ma.is_masked(source):
        _refuse_first(np.ma.getmaskarray(np.ma.asanyarray(source)), "is masked", place)
    _refuse_first(~np.isfinite(array), "is NaN or infinite", place)
    notes = []
    if array.dtype.kind == "c":
        rounding = 16 * np.finfo(array.dtype).eps * np.abs(array.real).max(initial=0)
        _refuse_first(np.abs(array.imag) > rounding, "is complex", place)
        notes.append("the imaginary parts are zero up to rounding, and were dropped")
        array = array.real
    with np.errstate(over="ignore"):
        values = np.array(array, dtype=np.float64, order="C")
    _refuse_first(np.isinf(values), "is too large", place)
    if values.ndim > len(variables):
        values = values.squeeze()
    if values.ndim != len(variables):
        raise SourceError(
            f"the array has shape {array.shape}, but the function's variables are "
            f"({', '.join(variables)})",
            "give the values alone, with one array axis per variable; `domain` sets coordinates",
            place,
        )
    return SampleTable(values, (None,) * values.ndim, tuple(notes))


def _refuse_first(wrong: NDArray[np.bool_], cause: str, place: str) -> None:
    if wrong.any():
        index = ", ".join(map(str, np.unravel_index(wrong.argmax(), wrong.shape)))
        raise SourceError(
            f"the value at index [{index}] {cause}",
            "give a finite real number at every grid point",
            place,
        )
