"""Refuses work that this machine cannot hold, before it starts."""

from __future__ import annotations

import shutil
from pathlib import Path

from qsel.errors import LimitError
from qsel.storage.files import nearest_existing

_SMALL = 1 << 26
"""Bytes that any machine has free, so that psutil need not be imported."""


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Raises `LimitError` if `work` needs more bytes of memory than are free."""
    if needed < _SMALL:
        return
    import psutil

    available = psutil.virtual_memory().available
    if needed > available:
        raise LimitError(
            f"{work} needs about {size_in_words(needed)} of memory, "
            f"but {size_in_words(available)} is free",
            remedy,
        )


def require_disk(needed: float, folder: Path, remedy: str) -> None:
    """Raises `LimitError` if the folder's disk has fewer bytes free than a bundle needs."""
    free = shutil.disk_usage(nearest_existing(folder)).free
    if needed > free:
        raise LimitError(
            f"the bundle needs about {size_in_words(needed)}, but {size_in_words(free)} is free",
            remedy,
            str(folder),
        )


def size_in_words(size: float) -> str:
    """A number of bytes to three digits, such as `1.5 GiB`."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024:
            return f"{size:.3g} {unit}" if size < 999 else f"{size:.0f} {unit}"
        size /= 1024
    return f"{size:.3g} PiB"
