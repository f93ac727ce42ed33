"""Lays out a SQL script for a reader. Only white space changes, and never within a string or a quoted name."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from qte_sql._base.tokens import Group, Nodes, Word, nested, on_one_line, words

WIDTH = 120
_STEP = 2
_HEADING, _FORMULA = "-- ====", "--     "
_JOIN_KINDS = {"left", "right", "full", "cross", "semi", "anti"}
_CLAUSES = {"select", "from", "where", "group by", "having", "order by", "limit", "union", "join"}

# What a line break costs, in characters of a line left unused. Loose operators are the best places.
_BEFORE = {"on": 0, "when": 0, "else": 0, "then": 6, "order by": 6, "or": 6, "and": 12, "over": 36, "as": 60}
_BEFORE |= dict.fromkeys(["=", "<>", "<", "<=", ">", ">=", "~", "like"], 24)
_BEFORE |= {"+": 24, "-": 24, "||": 24, "*": 30, "/": 30}
_AFTER_COMMA, _AFTER_BRACKET, _BEFORE_INNER_CASE, _ELSEWHERE, _NEVER = 6, 30, -80, 90, float("inf")
_IN_EACH_GROUP = 20


class _Piece(NamedTuple):
    """What is written with no break, and the cost of one before it. A `block` follows it on lines of its own."""

    word: Word
    cost: float
    block: Group | None = None


def laid_out(script: str, dialect: str) -> str:
    page = _Page()
    for statement in _split(nested(words(script, dialect)), lambda nodes, at: nodes[at - 1].text == ";"):
        page.line(statement, 0)
    return "\n".join(page.lines) + "\n"


def _split(nodes: Nodes, starts_part: Callable[[Nodes, int], bool]) -> list[Nodes]:
    starts = [0, *(at for at in range(1, len(nodes)) if starts_part(nodes, at))]
    return [nodes[start:end] for start, end in zip(starts, [*starts[1:], len(nodes)], strict=True)]


def _starts_item(nodes: Nodes, at: int) -> bool:
    return nodes[at - 1].text == ","


def _starts_branch(nodes: Nodes, at: int) -> bool:
    return nodes[at].text in {"when", "else"}


def _starts_clause(nodes: Nodes, at: int) -> bool:
    previous, word = nodes[at - 1].text, nodes[at].text
    if word in _JOIN_KINDS:
        return on_one_line(nodes[at + 1 : at + 2]) == "join"
    return word in _CLAUSES and previous not in _JOIN_KINDS and (previous, word) != ("distinct", "from")


def _fits(nodes: Nodes, room: int) -> bool:
    has_comments = any(node.holds_comments for node in nodes) or any(node.first.comments for node in nodes[1:])
    return len(on_one_line(nodes)) <= room and not has_comments


def _is_block(group: Group, room: int) -> bool:
    """A long subquery, or a long `case` with several conditions. One that fits leaves room for its name."""
    has_parts = group.is_query or sum(node.text == "when" for node in group.inner) > 1
    return has_parts and not _fits([group], room - 16)


def _cost(previous: str, node: Word | Group, following: Nodes) -> float:
    """Of a line break before the node."""
    if not node.first.gap:
        return _AFTER_BRACKET if previous in {"(", "["} else _NEVER
    if node.text in {"and", "or", "then", "else"} and following and following[0].first.text == "case":
        return _BEFORE_INNER_CASE
    if previous == "case":
        return _ELSEWHERE
    return _AFTER_COMMA if previous == "," else _BEFORE.get(node.text, _ELSEWHERE)


def _pieces(nodes: Nodes, room: int, depth: int = 0, previous: str = "") -> Iterator[_Piece]:
    for at, node in enumerate(nodes):
        word, cost = node.first, depth * _IN_EACH_GROUP + _cost(previous, node, nodes[at + 1 : at + 2])
        if isinstance(node, Word):
            yield _Piece(word, cost)
        elif _is_block(node, room):
            yield _Piece(word, cost, node)
        else:
            yield _Piece(word, cost)
            yield from _pieces(node.inner, room, depth + (3 if node.is_query else 1), word.text)
            yield _Piece(node.last, depth * _IN_EACH_GROUP + _ELSEWHERE if node.last.gap else _NEVER)
        previous = node.text


def _line_length(pieces: Sequence[_Piece], room: int) -> int:
    """How many of the pieces go on the next line."""
    used, choices = -len(pieces[0].word.gap), []
    for at, piece in enumerate(pieces):
        if at and (piece.word.comments or pieces[at - 1].block):
            return at
        if at and piece.cost < _NEVER:
            choices.append((piece.cost + room - used, -at))
        used += len(piece.word.gap + piece.word.text)
        if used > room and choices:
            return -min(choices)[1]
    return len(pieces)


class _Page:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def comments(self, comments: Sequence[str], indent: int) -> None:
        """A heading follows an empty line, and a formula keeps its own. The rest is wrapped as paragraphs."""
        margin = " " * indent
        for is_verbatim, lines in groupby(comments, lambda line: line.startswith((_HEADING, _FORMULA))):
            if is_verbatim:
                for line in lines:
                    self.lines += ["", margin + line] if line.startswith(_HEADING) else [margin + line]
            else:
                paragraph = " ".join(line.removeprefix("--").strip() for line in lines)
                self.lines += [f"{margin}-- {line}" for line in textwrap.wrap(paragraph, WIDTH - indent - 3)]

    def line(self, nodes: Nodes, indent: int) -> None:
        self.fill(list(_pieces(nodes, WIDTH - indent)), indent)

    def fill(self, pieces: list[_Piece], indent: int) -> None:
        """The pieces on one line, or else on several, of which the later ones are indented."""
        margin = indent
        while pieces:
            self.comments(pieces[0].word.comments, margin)
            length = _line_length(pieces, WIDTH - margin)
            taken, pieces = pieces[:length], pieces[length:]
            text = on_one_line([piece.word for piece in taken])
            # A long string cannot be broken, so it moves to the left.
            self.lines.append(" " * min(margin, max(0, WIDTH - len(text))) + text)
            if block := taken[-1].block:
                (self.query if block.is_query else self.branches)(block.inner, margin + _STEP)
                pieces.insert(0, _Piece(block.last, 0))
            else:
                margin = indent + _STEP

    def branches(self, nodes: Nodes, indent: int) -> None:
        branches = _split(nodes, _starts_branch)
        if nodes[0].text != "when" and _fits(branches[0], WIDTH - len(self.lines[-1]) - 1):
            self.lines[-1] += " " + on_one_line(branches.pop(0))
        for branch in branches:
            self.line(branch, indent)

    def query(self, nodes: Nodes, indent: int) -> None:
        is_short = nodes[0].text == "select" and _fits(nodes, WIDTH - indent)
        for clause in [nodes] if is_short else _split(nodes, _starts_clause):
            if clause[0].text == "with":
                self.steps(clause, indent)
            elif clause[0].text == "select" and not _fits(clause, WIDTH - indent):
                self.columns(clause, indent)
            else:
                self.line(clause, indent)

    def steps(self, clause: Nodes, indent: int) -> None:
        """Each CTE starts a line. A comment on the first goes above the `with`."""
        keyword, name = clause[0].first, clause[1].first
        opening = [Word(keyword.text, "", keyword.comments + name.comments), Word(name.text, " ", ())]
        for step in _split([*opening, *clause[2:]], _starts_item):
            # With no room, its query is a block.
            room = 2 * WIDTH if _fits(step, WIDTH - indent) else 0
            self.fill(list(_pieces(step, room)), indent)

    def columns(self, clause: Nodes, indent: int) -> None:
        """Bare names share their lines, and so do short columns of one kind. Any other has its own."""
        opening = 2 if clause[1].text == "distinct" else 1
        rows: list[list[Word | Group]] = [list(clause[:opening])]
        follows_name = True
        for item in _split(clause[opening:], _starts_item):
            is_name = len(item) <= 2 and all(isinstance(node, Word) for node in item)
            is_twin = rows[-1][0].text == item[0].text and _fits([*rows[-1], *item], WIDTH - indent - _STEP)
            if not (follows_name if is_name else is_twin) or item[0].first.comments:
                rows.append([])
            rows[-1] += item
            follows_name = is_name
        self.line(rows[0], indent)
        for row in rows[1:]:
            self.line(row, indent + _STEP)
