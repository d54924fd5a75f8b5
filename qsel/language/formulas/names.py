"""The names of a spec, and what to suggest for one that it lacks."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field

from qsel.language.advice import Advice, writing
from qsel.language.diagnostics import Span
from qsel.language.syntax.grammar import Node
from qsel.language.vocabulary import CALLS, CONSTANTS, REWRITES, SOURCES, takes
from qsel.language.words import did_you_mean, meant, shorten


@dataclass
class Names:
    """The names in force. A constant is None if its definition has a mistake."""

    variables: tuple[str, ...] = ()
    constants: dict[str, complex | None] = field(default_factory=dict)
    definitions: dict[str, Span] = field(default_factory=dict)
    """Where each constant stands, including those that are not evaluated yet."""
    lets: dict[str, Node] = field(default_factory=dict)
    """Each `let` statement: its children are the parameters, if any, then the body."""
    labels: Mapping[str, tuple[str, ...]] | None = field(default_factory=dict)
    """The labels of each labelled variable; None if a mistake hides them."""

    def defines(self, name: str) -> bool:
        """Whether a `const` or a `let` has this name."""
        return name in self.definitions or name in self.lets

    def advice_on_value(
        self, node: Node, variables: Iterable[str], in_formula: bool, inside: Container[str]
    ) -> Advice:
        """The remedy for an unknown name.

        `variables` are those that can be used there, and `inside` the `let`s that cannot.
        """
        name, span, variables = node.text, node.span, list(variables)
        parts = [part for part, let in self.lets.items() if len(let.children) == 1]
        known = dict.fromkeys([*variables, *CONSTANTS, *self.constants])
        known |= dict.fromkeys(part for part in parts if part not in inside)
        for cut in range(1, min(len(name), 20)):
            left, right = name[:cut], name[cut:]
            if left in known and right in known:
                return meant(span, f"{left}*{right}")
            if left in CALLS and takes(left, 1) and right in known:
                return meant(span, f"{left}({right})")
            if left in variables and right in ("2", "3", "4"):
                return meant(span, f"{left}^{right}")
        if name in ("j", "I") and not (self.defines("i") or "i" in variables):
            return Advice("the imaginary unit is `i`", (writing(span, "i"),))
        if remedy := _misunderstanding(name, in_formula):
            return Advice(remedy)
        otherwise = f"define it with `const {shorten(name)} = ...`"
        if in_formula:
            otherwise += ", or add it to the function's variables"
        return did_you_mean(name, span, known, otherwise)

    def advice_on_function(self, call: Node, span: Span, inside: Container[str]) -> Advice:
        """The remedy for a call of the unknown function whose name stands at `span`."""
        word, count = call.text.rpartition(".")[2], len(call.children)
        if word.lower() in REWRITES:
            return Advice(f"write `{REWRITES[word.lower()]}`")
        helpers = [name for name, let in self.lets.items() if len(let.children) == count + 1]
        known = [name for name in helpers if name not in inside]
        known += [name for name in CALLS if takes(name, count)]
        if any(argument.kind == "string" for argument in call.children):
            known = list(SOURCES)
        otherwise = (
            f"define it with `let {shorten(word)}(t) = ...`, or use one of {' '.join(CALLS)}"
        )
        return did_you_mean(word, span, known, otherwise)


def _misunderstanding(name: str, in_formula: bool) -> str | None:
    if name[0] in "ÂÃÎÏâ":  # How UTF-8 signs and Greek letters start when read as Windows-1252.
        return "this looks like a garbled sign; retype it, and save the file as UTF-8"
    if name.lower() in ("inf", "infinity", "nan"):
        return "every number must be finite"
    if name in ("AND", "OR"):
        return f"write `{name.lower()}`"
    if name == "not":
        return "reverse the comparison, or swap the branches of `where`"
    if name.lower() in ("auto", "none", "default") and not in_formula:
        return "give a number, or leave the setting out to get its default"
    return None
