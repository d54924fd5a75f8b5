"""The tree that a postfix program spells, and programs made from its parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qsel.language.formulas.formula import Program, Step
from qsel.language.formulas.operations import ARITY
from qsel.numerics.grid import Axis


class Tree:
    """A program's parts, each known by the position of its last step."""

    def __init__(self, steps: Program) -> None:
        self.steps = steps
        self.operands: list[list[int]] = []
        self.parents: dict[int, int] = {}
        self._starts: list[int] = []
        waiting: list[int] = []
        for end, step in enumerate(steps):
            operands = [waiting.pop() for _ in range(ARITY[step.operation])][::-1]
            self.operands.append(operands)
            self.parents.update(dict.fromkeys(operands, end))
            self._starts.append(self._starts[operands[0]] if operands else end)
            waiting.append(end)
        self._branches: dict[int, int] = {}
        for end, parent in reversed(self.parents.items()):
            if steps[parent].operation == "where" and end != self.operands[parent][0]:
                self._branches[end] = end
            elif parent in self._branches:
                self._branches[end] = self._branches[parent]

    def part(self, end: int) -> Program:
        """The program of one part."""
        return self.steps[self._starts[end] : end + 1]

    def constant(self, end: int) -> complex | None:
        """The value of a part that is a number."""
        return self.steps[end].value if self.steps[end].operation == "number" else None

    def is_whole(self, end: int) -> bool:
        """Whether a part is a real whole number."""
        value = self.constant(end)
        return isinstance(value, float) and value.is_integer()

    def factors(self, end: int) -> Iterator[int]:
        """Parts whose zeros are those of the whole, so that one factor's cannot hide another's."""
        waiting = [end]
        while waiting:
            end = waiting.pop()
            operation, operands = self.steps[end].operation, self.operands[end]
            exponent = self.constant(operands[-1]) if operation == "^" else None
            if operation == "*":
                waiting += operands
            elif (exponent or 0).real > 0 or operation in ("negate", "abs", "sqrt"):
                waiting.append(operands[0])
            else:
                yield end

    def where_chosen(self, end: int, margin: Program) -> Program:
        """`margin` where every `where` around the part chooses it, and 1 elsewhere."""
        while end in self._branches:
            branch = self._branches[end]
            end = self.parents[branch]
            condition, chosen, _ = self.operands[end]
            one = Step("number", self.steps[end].span, 1.0)
            branches = (*margin, one) if branch == chosen else (one, *margin)
            margin = (*self.part(condition), *branches, Step("where", one.span))
        return margin


def followed_by(part: Program, *more: str | float) -> Program:
    """The program with further numbers and operations; its type follows them."""
    span, is_complex = part[-1].span, part[-1].is_complex
    steps = list(part)
    for word in more:
        is_complex = is_complex and word not in ("abs", "real", "imag")
        is_operation = isinstance(word, str)
        steps.append(
            Step(str(word), span, is_complex=is_complex)
            if is_operation
            else Step("number", span, float(word))
        )
    return tuple(steps)


def axes_of(steps: Sequence[Step]) -> list[int]:
    """The axes on which a program depends."""
    return sorted({step.index for step in steps if step.operation == "variable"})


def on_labels(steps: Program, axes: Sequence[Axis]) -> Program:
    """The program with each labelled variable rounded to a label, so that a search may roam."""
    rounded: list[Step] = []
    for step in steps:
        count = len(axes[step.index].labels) if step.operation == "variable" else 0
        if count == 1:
            rounded.append(replace(step, operation="number", index=0))
        else:
            rounded += (
                followed_by((step,), 0.5, "+", "floor", count - 1, "min") if count else [step]
            )
    return tuple(rounded)
