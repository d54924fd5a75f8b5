"""One measured outcome, however a toolchain writes it."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from qsel.errors import CountsError

BitOrder = Literal["c0-last", "c0-first"]

_PLAIN = re.compile(r"[01][01 _]*")
_NUMBER = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)
_LIST = re.compile(r"[\[(](.*?),?\s*[\])]", re.DOTALL)
_BITS = {"0": "0", "1": "1", "Zero": "0", "One": "1", "Result.Zero": "0", "Result.One": "1"}
_LONGEST_KEY = 100_000


@dataclass(frozen=True)
class Layout:
    """How to read one program's outcomes, and where to say that they are wrong.

    `c0_first` holds for plain bit strings. Lists start with `c[0]` and numbers end with it.
    A `bit_order` overrides all three.
    """

    name: str
    width: int
    place: str
    c0_first: bool = False
    bit_order: BitOrder | None = None

    def refusal(self, cause: str, remedy: str) -> CountsError:
        return CountsError(f"program '{self.name}': {cause}", remedy, self.place)

    def outcome(self, written: object) -> int:
        """The outcome as a number whose least significant bit is `c[0]`."""
        if isinstance(written, str) and len(written) <= _LONGEST_KEY:
            return self._from_text(written.strip())
        if isinstance(written, list | tuple):
            return self._from_list(written)
        if isinstance(written, Integral) and not isinstance(written, bool):
            return self._from_number(int(written))
        raise self._not_an_outcome(written)

    def _from_text(self, text: str) -> int:
        if _PLAIN.fullmatch(text):
            return self.from_bits(text.replace(" ", "").replace("_", ""), self.c0_first)
        if _NUMBER.fullmatch(text):
            return self._from_number(int(text, 0))
        if listed := _LIST.fullmatch(text):
            return self._from_list([item.strip(" '\"") for item in listed[1].split(",")])
        if text in _BITS:
            return self._from_list([text])
        raise self._not_an_outcome(text)

    def _from_list(self, items: Sequence[object]) -> int:
        self._require_width(len(items), items)
        # QDK's results are objects that print as Zero and One.
        bits = [_BITS.get(item if isinstance(item, str) else brief(item), "?") for item in items]
        if "?" in bits:
            raise self._not_an_outcome(items)
        return self.from_bits("".join(bits), c0_first=True)

    def _from_number(self, number: int) -> int:
        if number < 0:
            raise self._not_an_outcome(number)
        return self.from_bits(f"{number:0{self.width}b}", c0_first=False)

    def from_bits(self, bits: str, c0_first: bool) -> int:
        self._require_width(len(bits), bits)
        if self.bit_order is not None:
            c0_first = self.bit_order == "c0-first"
        return int(bits[::-1] if c0_first else bits, 2)

    def _require_width(self, width: int, written: object) -> None:
        if width != self.width:
            raise self.refusal(
                f"the outcome {brief(written)} has width {width}, but the program measures "
                f"{self.width} bit{'s' * (self.width != 1)}",
                "give the counts of this program of this bundle, with every bit of c and no other",
            )

    def _not_an_outcome(self, written: object) -> CountsError:
        return self.refusal(
            f"{brief(written)} is not an outcome",
            f'write each outcome as a string of bits, such as "{1:0{self.width}b}"',
        )


def brief(value: object) -> str:
    """A value of any size or depth, short enough for a message."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        return str(number) if number.bit_length() < 128 else "a huge number"
    try:
        return reprlib.repr(value)
    except ValueError:
        return "a list with a huge number"
