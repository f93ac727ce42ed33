"""Files as people save them."""

import datetime
import gzip
import json

import duckdb
import openpyxl
import pyarrow as pa
import pytest

import qte_sql
from qte_sql._sources.readers.csv import Delimited
from tests.helpers import COLUMNS, FLAGS, command

IDS = ["007", "7", "9007199254740993001", "9007199254740993002", *(f"u{number}" for number in range(196))]
ROWS = [[IDS[n % 200], ["A", "Bé"][n % 2], None if n == 5 else (n * 7919 % 1000 - 100) * 12.25] for n in range(600)]
HEADER = ["unit", "arm", "value"]
OPTIONS = COLUMNS | {"quantiles": [0.05, 0.5], "exact": True}


def text(delimiter=",", end="\n", number=str, missing="", header=HEADER):
    cells = [[unit, arm, missing if value is None else number(value)] for unit, arm, value in ROWS]
    return "".join(delimiter.join(row) + end for row in [header, *cells])


def grouped(marks):
    return lambda value: f"{value:,.2f}".translate(str.maketrans(",.", marks))


JSON_LINES = "".join(json.dumps(dict(zip(HEADER, row, strict=True)), ensure_ascii=False) + "\n" for row in ROWS)
FORMS = {
    "byte-order mark.csv": text().encode("utf-8-sig"),
    "utf-16 with tabs.txt": text("\t", "\r\n").encode("utf-16"),
    "unmarked utf-16.csv": text().encode("utf-16-be"),
    "windows.csv": text(";", "\r\n", grouped(".,")).encode("cp1252"),
    "decimal commas.csv": text(";", number=lambda value: str(value).replace(".", ",")),
    "thousands.csv": text(number=lambda value: f'"{value:,}"'),
    "french.tsv": text("\t", number=lambda value: grouped("\u202f,")(value).replace("-", "\u2212")),
    "swiss.csv": text(";", number=grouped("'.")),
    "old mac.csv": text(end="\r"),
    "mixed ends.csv": text().replace("\n", "\r\n", 300),
    "blank rows.csv": text(end="\n,,\n\n"),
    "rows of spaces.csv": "\n" + text(end="\n  \n"),
    "title.csv": 'Latency by "arm", weekly,,\nvalue\n\n' + text(),
    "separator line.csv": "sep=|\n" + text("|"),
    "spaces.csv": text(" , ", " \n"),
    "spaces in cells.csv": text().replace(",A,", ", A\xa0,", 50).replace("u7,", " u7 ,", 1),
    "accents apart.csv": text().replace("é", "e\u0301", 50),
    "capitals.csv": text(header=["UNIT", "Arm ", "Value"]),
    "na.csv": text(missing="NA"),
    "null.csv": text(missing="NULL"),
    "trailing delimiter.csv": text(end=",\n"),
    "packed.csv.gz": gzip.compress(("Title\n" + text()).encode("utf-16")),
    "packed with no suffix.csv": gzip.compress(text().encode()),
    "marked.jsonl": JSON_LINES.encode("utf-8-sig"),
    "windows.jsonl": JSON_LINES.replace("\n", "\r\n\r\n").replace("null", '"NA"').encode("cp1252"),
}


@pytest.fixture(scope="module")
def expected():
    return qte_sql.analyze(pa.table(list(zip(*ROWS, strict=True)), HEADER), **OPTIONS)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="e.csv"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_reads_as(result, expected):
    assert (result.to_dicts(), result.left_out) == (expected.to_dicts(), {"missing_value": 1})


@pytest.mark.parametrize("name", FORMS)
def test_forms(saved, expected, name):
    assert_reads_as(qte_sql.analyze(saved(FORMS[name], name), **OPTIONS), expected)


def test_workbooks(tmp_path, expected):
    rows = [["Latency"], [], ["Unit", "Arm", "Value"], *ROWS[:9], [], *ROWS[9:]]
    path = workbook(tmp_path / "e.xlsx", notes=[["by arm"]], data=rows)
    assert_reads_as(qte_sql.analyze(path, **OPTIONS, decimal="comma"), expected)
    workbook(path, data=rows, draft=[HEADER, [1, "A", "#DIV/0!"]], rounded=[HEADER, [1.23456789012346e18, "A", 1]])
    assert_reads_as(qte_sql.analyze(path, **OPTIONS, table="Data"), expected)
    for sheet, message in [(None, "--table: data, draft"), ("draft", 'row 2 of sheet "draft"'), ("rounded", "rounded")]:
        with pytest.raises(qte_sql.QteError, match=message):
            qte_sql.analyze(path, **OPTIONS, table=sheet)


def test_a_clean_file_is_not_read_by_line(saved, expected, monkeypatch):
    monkeypatch.delattr(Delimited, "lines")
    assert_reads_as(qte_sql.analyze(saved(text(end="\r\n", missing="NA")), **OPTIONS), expected)


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_folders_stand_for_columns(saved, tmp_path, expected, title):
    for arm in ["A", "Bé"]:
        rows = "".join(f"{unit},{'' if value is None else value}\n" for unit, label, value in ROWS if label == arm)
        saved(f"{title}unit,value\n{rows}", f"arm={arm}/rows.csv")
    assert_reads_as(qte_sql.analyze(str(tmp_path / "*/*.csv"), **OPTIONS), expected)


def test_long_ids_in_json_stay_distinct(saved):
    rows = [{"unit": 2**63 + n, "arm": n % 2, "value": n} for n in range(8)]
    [row] = qte_sql.analyze(saved("\n".join(map(json.dumps, rows)), "e.jsonl"), **COLUMNS, quantiles=0.5).to_dicts()
    assert row["units_control"] == 4


@pytest.mark.slow
def test_a_bad_value_in_the_last_of_a_million_rows_is_named(saved):
    path = saved("unit,arm,value\n" + "1,A,2\n" * 999_999 + "2,B,12 ms\n")
    code, out, err = command("analyze", path, *FLAGS)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert '"12 ms" in row 1000000 (line 1000001 of ' in err


@pytest.mark.parametrize(
    ("rows", "message", "flags", "found"),
    [
        ('1,A,"1,234"\n2,B,7', "--decimal point or --decimal comma", ["--decimal", "point"], ("B", 1234)),
        ('1,A,"1,234"\n2,B,7', '"1,234" in row 1', ["--decimal", "comma"], ("B", 1.234)),
        ("1;A;1.234\n2;B;7", "--decimal point or", ["--decimal", "comma"], ("B", 1234)),
        ("1,Control,3\n2,control,3\n3,B,7", "--arm-case lower", ["--arm-case", "lower"], ("b", 3)),
        ("1,Control,3\n2,control,3", "--arm-case keep", ["--arm-case", "keep", "--control=Control"], ("control", 3)),
        ("1,A,3\n1,A,?\n1,A,-999\n2,B,7", "--missing", ["--missing", "?,-999"], ("B", 3)),
        ("1,A,3\n2,\u0403,7", "--encoding", ["--encoding", "cp1251"], ("\u0403", 3)),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(saved, rows, message, flags, found):
    header = (";" if ";" in rows else ",").join(HEADER)
    arguments = ["analyze", saved(f"{header}\n{rows}\n".encode("cp1251")), *FLAGS, "--quantiles", 0.5, "--exact"]
    assert message in command(*arguments)[2]
    [row] = json.loads(command(*arguments, *flags, "--format", "json")[1])
    assert (row["arm"], row["control"]) == found


def test_na_is_a_missing_arm_unless_many_rows_have_it(saved):
    result = qte_sql.analyze(saved(text() + "x,NA,1\nNA,A,1\n"), **OPTIONS)
    assert result.left_out == {"missing_unit": 1, "missing_arm": 1, "missing_value": 1}
    assert qte_sql.analyze(saved(text().replace("Bé", "NA")), **OPTIONS).to_dicts()[0]["arm"] == "NA"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text() + "x,A,1,5\n", "line 602 of .* has 4 of 3 cells"),
        (text() + "Total: 600\n", "line 602 of .* has 1 of 3 cells"),
        (text() + 'x,A,"1,5"\n', "mixes two ways to write numbers"),
        (text() + "1.23457E+18,A,1\n", "has rounded the ids"),
        ('unit,value,arm\n1,2,A\n2,3,"B\n3,4,A\n4,5,B\n', "quote in line 3 of .* is left open"),
        (text(header=["unit", "arm", "Value", "VALUE"], end=",1\n"), "two columns are called"),
        (gzip.compress(text().encode() + b"x,A,1\n" * 99_999)[:-40], "damaged or cut short"),
        (" \n\n", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old or password-protected Excel file"),
    ],
    ids=lambda given: str(given)[-30:],
)
def test_a_broken_file_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(qte_sql.QteError, match=message):
        qte_sql.analyze(saved(content), **OPTIONS)


def test_a_private_run_neither_guesses_from_the_rows_nor_quotes_them(saved):
    public = COLUMNS | {"epsilon": 1e6, "max_per_unit": 5, "arms": ["A", "Bé"], "bounds": [-2000, 12_000]}
    path = saved(text(";", number=grouped(".,")) + "x;A;secret\n")
    with pytest.raises(qte_sql.QteError, match="give --decimal"):
        qte_sql.analyze(path, **public)
    assert qte_sql.analyze(path, **public, decimal="comma").to_dicts()[0]["n_control"] == 300
    with pytest.raises(qte_sql.QteError, match=r"^some rows cannot be read"):
        qte_sql.analyze(saved('[{"unit": secret', "e.json"), **public)


def test_a_null_folder_is_a_missing_label(saved, tmp_path):
    for arm in ["A", "B", "__HIVE_DEFAULT_PARTITION__"]:
        saved(f"unit,value\n{arm}1,1\n{arm}2,2\n", f"arm={arm}/rows.csv")
    result = qte_sql.analyze(str(tmp_path / "*/*.csv"), **OPTIONS)
    assert (len(result), result.left_out) == (2, {"missing_arm": 2})


@pytest.mark.parametrize("suffix", ["jsonl", "xlsx"])
def test_folders_stand_for_columns_of_other_formats(saved, tmp_path, expected, suffix):
    for arm, unit in [("A", "unit"), ("Bé", "UNIT")]:
        rows = [{unit: name, "value": value} for name, label, value in ROWS if label == arm]
        path = saved("\n".join(map(json.dumps, rows)).encode("utf-8-sig"), f"arm={arm}/rows.{suffix}")
        if suffix == "xlsx":
            workbook(path, data=[[unit, "value"], *(list(row.values()) for row in rows)])
    assert_reads_as(qte_sql.analyze(str(tmp_path / "*/*"), **OPTIONS), expected)


def test_files_of_a_glob_may_be_blank_or_lack_a_column(saved, tmp_path):
    for name, content in {"a": text(), "b": "\n", "c": "unit,arm,latency\nx,A,1\n"}.items():
        saved(content, f"{name}.csv")
    result = qte_sql.analyze(str(tmp_path / "*.csv"), **OPTIONS)
    assert result.left_out == {"missing_value": 2}
    assert 'Column "value" is not in c.csv' in str(result)


def test_a_sentinel_is_missing_however_it_is_stored(saved, expected):
    rows = [[unit, arm, -999.9 if value is None else value] for unit, arm, value in ROWS]
    table = pa.table(list(zip(*rows, strict=True)), HEADER)
    single = table.set_column(2, "value", table["value"].cast(pa.float32()))
    for source in [saved(text(missing="-999.900")), table, single]:
        assert_reads_as(qte_sql.analyze(source, **OPTIONS, missing="-999.9"), expected)


def test_ids_that_pandas_wrote_as_floats(saved, tmp_path):
    whole, floats = ("".join(f"{n}{end},{n % 2},{n}\n" for n in range(8)) for end in ["", ".0"])
    saved(f"unit,arm,value\n{whole}", "a.csv"), saved(f"unit,arm,value\n{floats}", "b.csv")
    assert qte_sql.analyze(str(tmp_path / "*.csv"), **OPTIONS).to_dicts()[0]["units_control"] == 4
    assert qte_sql.analyze(saved(f"unit,arm,value\n{whole}{floats}"), **OPTIONS).to_dicts()[0]["units_control"] == 4


def test_ids_too_long_for_a_float_are_pointed_out(tmp_path):
    assert "too long" in str(qte_sql.analyze(pa.table([[1e18, 2e18], [0, 1], [1, 2]], HEADER), **OPTIONS))
    with pytest.raises(qte_sql.QteError, match="has rounded the ids"):
        qte_sql.analyze(workbook(tmp_path / "e.xlsx", data=[HEADER, [1234567890123450, "A", 1]]), **OPTIONS)


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_rows_between_stray_quotes_are_refused_but_prose_is_not(saved, title):
    def searches(*queries):
        rows = "".join(f"{n},{query},{n % 2},{n}\n" for n, query in enumerate(queries))
        return saved(f"{title}unit,query,arm,value\n{rows}")

    with pytest.raises(qte_sql.QteError, match=r"quote in line \d of .* is left open"):
        qte_sql.analyze(searches("hat", '"red shoes', "cap", 'tv 55"', "bag"), **OPTIONS)
    prose = searches("hat", '"one, two, three\nred, green, blue, grey\nup, down"', "cap", "bag")
    assert qte_sql.analyze(prose, **OPTIONS).to_dicts()[0]["n_treatment"] == 2


def test_one_file_does_not_settle_the_decimal_mark_of_another(saved, tmp_path):
    saved("unit,arm,value\n1,A,95.320\n", "us.csv"), saved("unit;arm;value\n2;B;95,32\n", "de.csv")
    with pytest.raises(qte_sql.QteError, match=r"95\.320.*if all the files have a decimal comma"):
        qte_sql.analyze(str(tmp_path / "*.csv"), **OPTIONS)


def test_three_decimals_throughout_are_read_with_a_note(saved):
    result = qte_sql.analyze(saved("unit;arm;value\n1;A;12.056\n2;B;7.500\n"), **OPTIONS)
    assert result.to_dicts()[0]["control"] == 12.056
    assert "give --decimal comma" in str(result)


def test_a_history_of_one_column_may_have_decimal_commas(saved):
    history = saved("value\n1,5\n2,5\n", "history.csv")
    found, expected = (
        qte_sql.analyze(saved(text()), **COLUMNS, history=past).to_dicts()
        for past in (history, pa.table({"value": [1.5, 2.5]}))
    )
    assert found == expected


def test_merged_labels_and_formulas_in_a_workbook(tmp_path):
    path = workbook(tmp_path / "e.xlsx", data=[HEADER, [1, "A", 1], [None, None, 2], [2, "B", 3], [None, "B", 4]])
    book = openpyxl.load_workbook(path)
    for cells in ["A2:A3", "B2:B3"]:
        book["data"].merge_cells(cells)
    book.save(path)
    result = qte_sql.analyze(path, **OPTIONS)
    assert (result.to_dicts()[0]["n_control"], result.left_out) == (2, {"missing_unit": 1})
    with pytest.raises(qte_sql.QteError, match=r"row 2 .* formula with no saved value"):
        qte_sql.analyze(workbook(path, data=[HEADER, [1, "A", "=1+1"]]), **OPTIONS)


def test_utf_16_may_be_named_but_must_be_true(saved, expected):
    assert_reads_as(qte_sql.analyze(saved(text().encode("utf-16-be")), **OPTIONS, encoding="utf-16"), expected)
    with pytest.raises(qte_sql.QteError, match="is not utf-16 text"):
        qte_sql.analyze(saved(text()), **OPTIONS, encoding="utf-16")


def test_a_rare_arm_called_na_can_be_kept(saved):
    path = saved(text() + "x,NA,1\n")
    assert 'give --missing ""' in str(qte_sql.analyze(path, **OPTIONS))
    assert qte_sql.analyze(path, **OPTIONS, control="NA").control == "NA"
    assert "\nNA," in command("analyze", path, *FLAGS, "--missing", "", "--format", "csv")[1]


@pytest.mark.parametrize("exact", [False, True])
def test_the_control_may_be_named_with_the_spaces_that_were_trimmed(saved, exact):
    assert qte_sql.analyze(saved(text(", ")), **COLUMNS, control=" Bé", exact=exact).control == "Bé"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "content"), [("rows.csv", text()), ("rows.jsonl", JSON_LINES)], ids=["csv", "json"])
@pytest.mark.parametrize("label", [7, datetime.date(2026, 1, 2), datetime.datetime(2026, 1, 2, 3), "007"], ids=str)
def test_a_folder_keeps_its_type(saved, expected, name, content, label):
    result = qte_sql.analyze(saved(content, f"day={label}/{name}"), **OPTIONS, by="day")
    assert result.to_dicts() == [{"day": label} | row | {"p_segments": None} for row in expected.to_dicts()]


def test_a_folder_counts_before_a_column_of_its_name(saved):
    path = saved("unit,arm,value,day\n1,A,1,Monday 9:00\n2,B,2,Monday 9:05\n", "day=Monday/rows.csv")
    assert {row["day"] for row in qte_sql.analyze(path, **OPTIONS, by="day").to_dicts()} == {"Monday"}


def test_blank_and_repeated_names_are_numbered_as_duckdb_does(saved):
    rows = [",arm,value,value,a,b,c,d,e,f,g", "1,A,1,10,,,,,,,", "2,B,2,20,,,,,,,"]
    path, options = saved("\n".join(rows)), OPTIONS | {"unit": "column00"}
    assert duckdb.read_csv(str(path), header=True).columns[:4] == ["column00", "arm", "value", "value_1"]
    first, second = (qte_sql.analyze(path, **options | {"value": name}) for name in ["value", "value_1"])
    assert [result.to_dicts()[0]["effect"] for result in [first, second]] == [1, 10]
    assert 'The first was read; the second is "value_1"' in str(first)


def test_empty_text_in_json_is_not_null(saved):
    rows = [{"unit": n, "arm": "AB"[n % 2], "value": n, "os": ["", None][n // 4]} for n in range(8)]
    result = qte_sql.analyze(saved("\n".join(map(json.dumps, rows)), "e.jsonl"), **OPTIONS, by="os")
    assert {(row["os"], row["n_control"]) for row in result.to_dicts()} == {("", 2), (None, 2)}
    stray = JSON_LINES + json.dumps({"unit": "x", "arm": "", "value": 1})
    assert qte_sql.analyze(saved(stray, "e.jsonl"), **OPTIONS).left_out["missing_arm"] == 1


def test_a_small_holdout_called_null_is_kept_if_it_is_the_only_other_arm(saved):
    path = saved(text().replace("Bé", "A") + "x,null,1\n")
    assert qte_sql.analyze(path, **OPTIONS).to_dicts()[0]["arm"] == "null"


@pytest.mark.parametrize("control", ["B\xe9", "Be\u0301"])
def test_the_control_may_have_its_accent_written_either_way(saved, control):
    assert qte_sql.analyze(saved(text().replace("é", "e\u0301")), **OPTIONS, control=control).control == control


@pytest.mark.parametrize("name", ["rows of spaces.csv", "mixed ends.csv", "prose.csv"])
def test_a_second_reading_leaves_the_users_transaction_open(saved, expected, name):
    prose = text(end=",\n").replace(",\n", ',"a,b,c,d\ne"\n', 2).replace('"a,b,c,d\ne"', "note", 1)
    with duckdb.connect() as con:
        con.execute("begin; create table mine as select 1")
        assert_reads_as(qte_sql.analyze(saved(FORMS.get(name, prose)), **OPTIONS, con=con), expected)
        assert con.execute("commit; from mine").fetchall() == [(1,)]


@pytest.mark.parametrize("typo", ["A.", "\uff21"])
def test_arms_that_look_alike_are_refused_unless_kept(saved, typo):
    path = saved(text() + f"x,{typo},1\n")
    with pytest.raises(qte_sql.QteError, match=f'the arms "A" and "{typo}" look like one'):
        qte_sql.analyze(path, **OPTIONS)
    assert typo in [row["arm"] for row in qte_sql.analyze(path, **OPTIONS, arm_case="keep").to_dicts()]
