"""Keys of JSON objects as columns of text. Each row is read by its own keys, so none decides for the others."""

from collections.abc import Sequence

from qte_sql._macros import duckdb_sql
from qte_sql._sources.columns import matching, position
from qte_sql._warehouse.workspace import Workspace

Path = tuple[str, ...]


class JsonKeys:
    """The keys in the column `json` of the relation `objects`. `seen` has those met so far, as dotted names."""

    def __init__(self, space: Workspace, objects: str, *, is_protected: bool) -> None:
        self.seen: set[str] = set()
        self._space, self._objects, self._is_protected = space, objects, is_protected
        self._shapes: dict[Path, list[list[str]]] = {}
        self._pointers: list[str] = []

    def field(self, name: str, *, is_label: bool) -> str | None:
        """The text under this name, as an expression for `select`; None if no row has it."""
        cells = []
        for path in self._paths(name):
            self._pointers.append(pointer(path))
            cell = f"cells[{len(self._pointers)}]"
            cells.append(as_written(cell, path) if is_label else cell)
        return f"coalesce({', '.join(cells)})" if cells else None

    def select(self, fields: dict[str, str]) -> str:
        listed = ", ".join(f"{field} as {alias}" for alias, field in fields.items())
        cells = f"json_extract_string(json, [{', '.join(self._pointers or [pointer(())])}])"
        return f"select {listed} from (select *, {cells} as cells from {self._objects})"

    def _paths(self, name: str, path: Path = ()) -> list[Path]:
        found = [(*path, key) for key in self._spellings(name, path)]
        for dot in (place for place, character in enumerate(name) if character == "."):
            for key in self._spellings(name[:dot], path):
                found += self._paths(name[dot + 1 :], (*path, key))
        return found

    def _spellings(self, name: str, path: Path) -> list[str]:
        """Keys that stand side by side in a row are different things; protected rows are not asked."""
        shapes = self._shapes_at(path)
        every = sorted({key for keys in shapes for key in keys if matching(name, [key])})
        if not self._is_protected and any(len(set(every).intersection(keys)) > 1 for keys in shapes):
            return [] if (place := position(name, every)) is None else [every[place]]
        return sorted(every, key=lambda key: key != name)

    def _shapes_at(self, path: Path) -> list[list[str]]:
        if path not in self._shapes:
            query = f"select distinct json_keys(json, {pointer(path)}) from {self._objects}"
            found = self._space.con.execute(query).fetchall()
            self._shapes[path] = [keys for (keys,) in found if keys]
            self.seen.update(".".join([*path, key]) for keys in self._shapes[path] for key in keys)
        return self._shapes[path]


def pointer(path: Sequence[str]) -> str:
    return duckdb_sql.string("".join("/" + key.replace("~", "~0").replace("/", "~1") for key in path) or "$")


def as_written(cell: str, path: Sequence[str], json: str = "json") -> str:
    """A label as the JSON spells it.

    DuckDB reads a fraction as a double, which would merge 5.1 with 5.10, so the number is put in quotes first.
    """
    key = path[-1].replace("\\", r"\E\\\Q")
    number = duckdb_sql.string(rf'("\Q{key}\E"\s*:\s*)(-?\d[-+.\deE]*)')
    quoted = rf"""regexp_replace({json}, {number}, '\1"\2"', 'g')"""
    return f"""case when contains({cell}, '.')
        then coalesce(json_extract_string(try_cast({quoted} as json), {pointer(path)}), {cell})
        else {cell} end"""
