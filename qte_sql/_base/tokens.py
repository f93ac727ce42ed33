"""SQL text as words and nested groups of them. Strings and quoted names stay whole, as they were written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlglot import Dialect

_CLOSERS = {"(": ")", "[": "]", "case": "end"}


@dataclass(frozen=True)
class Word:
    """A token, with the `gap` before it, which is a space or nothing, and the comments that stand there."""

    text: str
    gap: str
    comments: tuple[str, ...]

    @property
    def first(self) -> "Word":
        return self

    @property
    def holds_comments(self) -> bool:
        return False


@dataclass(frozen=True)
class Group:
    """What stands in brackets, or between `case` and `end`."""

    first: Word
    inner: Sequence["Word | Group"]
    last: Word

    @cached_property
    def text(self) -> str:
        return on_one_line([self.first, *self.inner, self.last])

    @cached_property
    def holds_comments(self) -> bool:
        return any(node.first.comments or node.holds_comments for node in [*self.inner, self.last])

    @property
    def is_query(self) -> bool:
        return bool(self.inner) and self.inner[0].text in {"select", "with"}


Nodes = Sequence[Word | Group]


def on_one_line(nodes: Nodes) -> str:
    """Without their comments."""
    return "".join(node.first.gap + node.text for node in nodes).removeprefix(" ")


def words(script: str, dialect: str) -> Iterator[Word]:
    """A word is a bracket, a comma, or a run of characters with no place for a line break."""
    rules = Dialect.get_or_raise(dialect).tokenizer_class
    quoted = "|".join(
        rf"{quote}(?:\\.|[^{quote}\\])*{quote}" if "\\" in escapes else f"{quote}[^{quote}]*{quote}"
        for quote, escapes in [("'", rules.STRING_ESCAPES), *((mark, rules.IDENTIFIER_ESCAPES) for mark in '"`')]
    )
    kinds = [
        r"(?P<tag>\$\w+\$).*?(?P=tag)",  # A block of code
        r"/\*.*?\*/",  # A hint
        r"(?:group|order|partition) by\b",
        r"[()\[\],;]",
        rf"(?:{quoted}|[^\s()\[\],;])+",
    ]
    previous = ""
    for found in re.finditer(rf"(?P<gap>(?:\s|--[^\n]*\n)*+)(?P<text>{'|'.join(kinds)})", script, re.DOTALL):
        is_tight = not found["gap"] or previous in {"(", "["} or found["text"] in {")", "]", ",", ";"}
        comments = tuple(line.strip() for line in found["gap"].split("\n") if line.strip())
        previous = found["text"]
        yield Word(found["text"], "" if is_tight else " ", comments)


def nested(tokens: Iterator[Word], closer: str | None = None) -> list[Word | Group]:
    """The nodes up to the `closer`, which is the last of them."""
    nodes: list[Word | Group] = []
    for word in tokens:
        if word.text in _CLOSERS:
            *inner, last = nested(tokens, _CLOSERS[word.text])
            nodes.append(Group(word, inner, last.first))
        else:
            nodes.append(word)
        if word.text == closer:
            break
    return nodes
