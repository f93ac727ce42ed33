"""The same rows read alike in every source, whatever a file is called. The rows are simulated."""

import csv
import gzip
import io
import json
import math
import zipfile
from collections import Counter

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import qte_sql
from qte_sql import _sources
from qte_sql._results.output import as_csv
from qte_sql._sources import Columns
from qte_sql._sources.readers.csv import Delimited
from qte_sql._warehouse.workspace import workspace
from tests.helpers import COLUMNS, FLAGS, command

HEADER = ["unit", "arm", "value"]
ROWS = [("u1", "A", 1.5), ("u2", "B", 2.0), ("u3", "B", 4.25)]
CSV = "unit,arm,value\nu1,A,1.5\nu2,B,2\nu3,B,4.25\n"
JSON_LINES = "".join(json.dumps(dict(zip(HEADER, row, strict=True))) + "\n" for row in ROWS)
FORMATS = ["csv", "jsonl", "xlsx", "parquet", "frame", "table"]


def read(source, *, con=None, by=(), is_protected=False, control=None, files=None, **names):
    """The rows as the macros get them, with labels as text."""
    unit, arm, value = (COLUMNS | names).values()
    with workspace(con, files) as space:
        rows = _sources.select(space, source, Columns([value], by, unit, arm, is_protected, control))
        labels = "".join(f'"{name}"::varchar, ' for name in [unit, arm, *by] if name)
        return space.con.execute(f'select {labels} "{value}"::double from {rows}').fetchall()


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.fixture
def stored(tmp_path):
    """Keeps rows in one of the formats. Only JSON, which a private run knows by its name, has an ending."""

    def store(kind, rows, header=HEADER):
        frame, path = pd.DataFrame(rows, columns=header), tmp_path / "rows"
        if kind in ["frame", "table"]:
            return frame if kind == "frame" else duckdb.connect().from_df(frame)
        if kind == "jsonl":
            # DuckDB may return a last line that has no line end before the others.
            lines = (json.dumps(dict(zip(header, row, strict=True))) + "\n" for row in rows)
            return write(tmp_path / "rows.jsonl", "".join(lines))
        with path.open("wb") as file:
            {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[kind](file, index=False)
        return path

    return store


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("results.jtl", CSV),
        ("e.json", CSV),
        ("e.parquet", CSV),
        ("e.xlsx", CSV.encode("utf-16")),
        ("e.gz", CSV),
        ("e.csv", JSON_LINES),
        ("e.log", gzip.compress(JSON_LINES.encode(), mtime=0)),
        ("e.txt", json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS], indent=1).encode("utf-16-le")),
    ],
    ids=lambda given: given if len(given) < 20 else "",
)
def test_a_file_is_read_by_what_it_holds(tmp_path, name, content):
    assert read(write(tmp_path / name, content)) == ROWS


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_workbook_or_parquet_may_be_named_csv(stored, tmp_path, kind):
    assert read(stored(kind, ROWS).rename(tmp_path / "e.csv")) == ROWS


def test_a_folder_may_have_a_readme_and_other_strays_are_named(tmp_path):
    write(tmp_path / "part-0", CSV), write(tmp_path / "README.md", "# Latency\n\nOne row, one request.\n")
    assert read(tmp_path) == ROWS
    for content, message in [("To do\n", "notes has none of the columns"), (JSON_LINES, "part-0 is CSV and notes is")]:
        write(tmp_path / "notes", content)
        with pytest.raises(qte_sql.QteError, match=message):
            read(tmp_path)


def test_a_file_of_no_known_format_is_refused_with_the_cause(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "e.xlsx", "w") as file:
        file.writestr("e.csv", CSV)
    picture = write(tmp_path / "e.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    for path, message in [(archive, "is a zip archive"), (picture, "text, nor Parquet")]:
        with pytest.raises(qte_sql.QteError, match=message):
            read(path)


def test_a_private_run_takes_neither_format_nor_encoding_from_the_rows(tmp_path):
    assert read(write(tmp_path / "e.jtl", CSV), is_protected=True) == ROWS
    with pytest.raises(qte_sql.QteError, match=r"may not guess a format.*name it \.jsonl"):
        read(write(tmp_path / "e.csv", JSON_LINES), is_protected=True)
    for odd in [b"x,\xe9,1\n", b"\x00" * 40 + b"\n"]:
        path = write(tmp_path / "e.csv", b"unit,arm,value\n" + odd + "u1,é,1\n".encode())
        assert read(path, is_protected=True)[-1] == ("u1", "é", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32"])
def test_short_files_in_each_encoding(tmp_path, encoding):
    for label in ["é", "€5", "ÀÉÎÕÜ", "Größe", "é <meta charset=windows-1252>", "é <meta charset=utf-8>"]:
        path = write(tmp_path / "e.csv", f"unit,arm,value\nu,{label},1\n".encode(encoding))
        assert read(path) == [("u", label, 1)]


def test_control_characters_do_not_make_text_binary(tmp_path):
    assert read(write(tmp_path / "e.csv", "unit,arm,value\nu,é\x1b[0m,1\n")) == [("u", "é\x1b[0m", 1)]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_first_accent_may_come_late_and_the_file_is_not_read_by_line_for_it(tmp_path, monkeypatch, encoding):
    if encoding == "utf-8":
        monkeypatch.delattr(Delimited, "lines")
    rows = "unit,arm,value,page\n" + f"u,A,1,{'x' * 9000}\n" * 250 + "v,é,2,\n"
    assert read(write(tmp_path / "e.csv", rows.encode(encoding)))[-1] == ("v", "é", 2)


@pytest.mark.parametrize("is_protected", [False, True])
@pytest.mark.parametrize("again", ["unit,arm,value", '\ufeff"Unit","Arm","Value"'])
@pytest.mark.parametrize("title", ["", "Title\n"])
def test_a_repeated_header_is_no_row(tmp_path, title, again, is_protected):
    path = write(tmp_path / "e.csv", title + CSV.replace("u2", f"{again}\nu2"))
    assert read(path, is_protected=is_protected) == ROWS


def test_a_repeated_header_is_no_row_of_a_workbook_and_no_key(stored):
    assert read(stored("xlsx", [ROWS[0], HEADER, *ROWS[1:]])) == ROWS
    with workspace(None) as space:
        keys = _sources.select(space, stored("csv", [ROWS[0], HEADER, ("u2", "arm", 1)]), Columns([], ["arm"]))
        assert space.con.execute(f"from {keys}").fetchall() == [("A",), ("arm",)]


@pytest.mark.parametrize("kind", FORMATS)
def test_keys_of_a_column_of_json_text(stored, kind):
    rows = [(unit, json.dumps({"variant": arm, "timing": {"ms": value}})) for unit, arm, value in ROWS]
    source = stored(kind, [*rows, ("u4", "{broken"), ("u5", None)], ["unit", "properties"])
    names = {"arm": "properties.variant", "value": "properties.timing.ms"}
    assert read(source, **names) == [*ROWS, ("u4", None, None), ("u5", None, None)]
    with pytest.raises(qte_sql.QteError, match=r'did you mean "properties\.variant"'):
        read(source, **names | {"arm": "properties.varient"})


@pytest.mark.parametrize("is_protected", [False, True])
def test_keys_of_python_dicts(is_protected):
    frame = pd.DataFrame([(unit, {"arm": arm}, value) for unit, arm, value in ROWS], columns=["unit", "p", "value"])
    assert read(frame, arm="p.arm", is_protected=is_protected) == ROWS


def test_a_protected_file_of_other_types_sways_no_key_or_id(stored, tmp_path):
    stored("parquet", [(7, '{"arm": "A"}', 1)], ["unit", "p", "value"]).rename(tmp_path / "0")
    stored("parquet", [("x", {"arm": "B"}, 2)], ["unit", "p", "value"]).rename(tmp_path / "1")
    alone, both = (
        read(source, arm="p.arm", is_protected=True, files={"missing": "7"}) for source in [tmp_path / "0", tmp_path]
    )
    assert (alone, both) == ([("7", "A", 1)], [("7", "A", 1), ("x", "B", 2)])


@pytest.mark.parametrize("is_protected", [False, True])
@pytest.mark.parametrize("kind", FORMATS)
def test_blanks_words_and_stray_spaces(stored, kind, is_protected):
    rows = [(unit, "A", "ios", 1) for unit in ["", " ", "nan", "None", " 7 ", "7.0", "007"]]
    rows += [("u", arm, " ios\xa0", 1) for arm in [" ", "", " A", "B\t"]]
    found = read(stored(kind, rows, ["unit", "arm", "os", "value"]), by=["os"], is_protected=is_protected)
    expected = [(unit, "A", "ios", 1) for unit in [None, None, None, None, "7", "7", "007"]]
    assert Counter(found) == Counter(expected + [("u", arm, "ios", 1) for arm in [None, None, "A", "B"]])


def test_blank_ids_in_parquet_make_no_giant_unit(stored):
    rows = [(f"u{n}", "AB"[n % 2], n % 2 * 30 + n // 2) for n in range(10)] + [("", "A", 99), (" ", "A", 99)] * 9
    result = qte_sql.analyze(stored("parquet", rows), **COLUMNS, quantiles=0.5, exact=True, control="A")
    assert (result.to_dicts()[0]["effect"], result.left_out["missing_unit"]) == (30, 18)


@pytest.mark.parametrize("kind", FORMATS)
def test_spellings_of_an_arm(stored, kind):
    def arms(labels, **options):
        return [arm for arm, _ in read(stored(kind, [("u", arm, 1) for arm in labels]), unit=None, **options)]

    assert arms(["0", "1", "1.0", "1.10", "1.1"]) == ["0", "1", "1", "1.10", "1.1"]
    assert arms(["0", "1", "1.0"], control="1.0") == ["0", "1.0", "1.0"]
    assert arms(["A", "B"] * 6 + ["NA"])[-1] is None
    assert arms(["Control", "control"], files={"arm_case": "keep"}) == ["Control", "control"]
    with pytest.raises(qte_sql.QteError, match='"Control" and "control" differ only in letter case'):
        arms(["Control", "control", "B"])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_labels_that_nobody_can_tell_apart_are_one(stored, kind):
    rows = [("u", label, label, 1) for label in ["São Paulo", "São\xa0Paulo", "Sa\u0303o Paulo"]]
    assert read(stored(kind, rows, ["unit", "arm", "city", "value"]), by=["city"]) == [rows[0]] * 3


def test_fractions_in_json_are_labels_as_written(tmp_path):
    rows = [f'{{"unit": 1234567890.170000000{n}, "arm": {arm}, "value": 1}}' for n, arm in enumerate(["5.1", "5.10"])]
    expected = [("1234567890.1700000000", "5.1", 1), ("1234567890.1700000001", "5.10", 1)]
    assert read(write(tmp_path / "e.jsonl", "\n".join([*rows, ""]))) == expected


@pytest.mark.parametrize("decimal", [None, "point", "comma"])
@pytest.mark.parametrize("kind", FORMATS)
def test_infinity_is_a_value(stored, kind, decimal):
    words = ["inf", "Infinity", "+Inf", "∞", "-inf", "-∞", "\u2212Infinity", "2"]
    found = read(stored(kind, [("u", "A", word) for word in words]), files={"decimal": decimal})
    assert [value for _, _, value in found] == [math.inf] * 4 + [-math.inf] * 3 + [2]


@pytest.mark.parametrize("kind", ["jsonl", "parquet"])
def test_a_stored_infinity_is_a_value_unless_it_is_listed_as_missing(stored, kind):
    rows = [("u", "A", math.inf), ("u", "A", -math.inf)]
    assert read(stored(kind, rows)) == read(stored(kind, rows), is_protected=True) == rows
    assert read(stored(kind, rows), files={"missing": "inf"}) == [("u", "A", None), rows[1]]


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_a_point_that_may_group_thousands_is_refused_with_any_delimiter(tmp_path, title):
    def values(*cells, **files):
        path = write(tmp_path / "e.tsv", title + "unit\tarm\tvalue\n" + "".join(f"u\tA\t{cell}\n" for cell in cells))
        return [value for _, _, value in read(path, files=files)]

    with pytest.raises(qte_sql.QteError, match=r'"1\.234" in row 2 .* may be decimal or for thousands'):
        values("987", "1.234")
    assert values("987", "1.234", decimal="comma") == [987, 1234]
    for plain in [["987", "1.234", "2.5"], ["987", "1.234", "0.125"], ["987", "1.234", "4000"], ["0", "1.234"]]:
        assert values(*plain) == list(map(float, plain))


def test_null_and_empty_segments_differ_in_csv_output(stored):
    rows = [(n, "AB"[n % 2], n, [None, "", "'"][n // 2]) for n in range(6)]
    flags = [*FLAGS, "--by", "os", "--control", "A", "--quantiles", 0.5, "--exact", "--format", "csv"]
    out = command("analyze", stored("parquet", rows, [*HEADER, "os"]), *flags)[1]
    assert [row["os"] for row in csv.DictReader(io.StringIO(out))] == ["'", "''", ""]
    assert as_csv(pa.table({"os": [""], "se": pa.array([None], pa.float64())})) == "os,se\n',"
