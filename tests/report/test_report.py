"""The report, plots and notebook tables."""

import html
import re
import sys

import matplotlib
import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from tests.helpers import COLUMNS, arms, simulated, stacked

matplotlib.use("agg")

HOSTILE = ["<script>document.title='run'</script>", '"><img src=x.png>', "{{ 7 * 7 }}", "$\\broken{$", "_O'Brien"]
TABLE = simulated(4000, scale=1.3)


def hostile():
    """Six arms and ten segments, and a value column with a hostile name."""
    units = TABLE["unit"].to_numpy()
    segments = np.array([f"</td><b>{number}" for number in range(10)])
    arm = np.array(["A", *HOSTILE])[units % 6]
    return pa.table({"unit": units, "arm": arm, "<i>ms": TABLE["value"], "<u>": segments[units // 6 % 10]})


HOSTILE_COLUMNS = COLUMNS | {"value": "<i>ms", "by": "<u>", "control": "A"}


def headline(page):
    return html.unescape(re.sub("<[^>]*>", "", re.search("<h1.*</h1>", page)[0]))


@pytest.fixture
def report(tmp_path):
    def written(table, **options):
        qte_sql.analyze(table, **(COLUMNS | options), report=tmp_path / "report.html")
        return (tmp_path / "report.html").read_text()

    return written


def test_the_report_leads_with_the_finding(report):
    page = report(stacked(TABLE, arms(A=[None])))
    surest = max(qte_sql.analyze(TABLE, **COLUMNS).to_dicts(), key=lambda row: row["rel_ci_lower"])
    level, lift = round(100 * surest["quantile"]), surest["rel_effect"]
    assert headline(page) == f"B raised P{level} of value by {lift:.1%}. 2 more changes are clear."
    assert "1 row with a missing value" in page
    assert headline(report(TABLE, control="B", quantiles=0.5, exact=True)).startswith("A lowered P50 of value by 2")


@pytest.mark.parametrize("table", [arms(A=[1], B=[2]), arms(A=[-1, 0], B=[None])])
def test_a_report_with_nothing_to_draw(report, table):
    page = report(table)
    assert headline(page) == "No effect on value could be tested."
    assert "nan" not in page


def test_a_private_report_is_that_of_its_release(con, report, tmp_path):
    public = {"epsilon": 1, "max_per_unit": 20, "arms": ["A", "B"], "bounds": [0, 5000]}
    page = report(stacked(TABLE, arms(A=[None])), **public, release="r", budget=1, con=con)
    assert "adding or removing one unit with all its rows" in page
    qte_sql.finalize(con.sql("from r"), report=tmp_path / "released.html")
    pages = [page, (tmp_path / "released.html").read_text()]
    first, second = (
        re.sub(r"<p>Release .*</p>|(the-)?value-[0-9a-f]{8}|the (?=value)", "", text).split() for text in pages
    )
    assert first == second


def test_the_report_tests_the_whole_curve(tmp_path):
    low = TABLE.to_pandas().eval("value = value * (1 - 0.5 * (arm == 'B') * (value < 15))")
    qte_sql.analyze(low, **COLUMNS, report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "does not clearly differ" not in page
    qte_sql.analyze(low, **COLUMNS, band=True, method="mid", report=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert ("Holm" in page, "mid-quantiles" in page, "whole curve at once" in page) == (False, True, True)


def test_a_plot_draws_the_effects_with_labels_as_text():
    result = qte_sql.analyze(TABLE, **COLUMNS)
    [line, _] = result.plot().axes[0].lines
    assert len(line.get_ydata()) == 39
    assert line.get_ydata()[line.get_markevery()] == pytest.approx(result.to_pandas().rel_effect)
    figure = qte_sql.analyze(hostile(), **(HOSTILE_COLUMNS | {"by": None}), exact=True).plot()
    figure.canvas.draw()
    assert {text.get_text() for text in figure.axes[1].get_legend().get_texts()} == {"A (control)", *HOSTILE}


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(qte_sql.QteError, match="the extra 'plots'; install it with: pip install matplotlib"):
        qte_sql.analyze(TABLE, **COLUMNS).plot()


def test_notebooks_get_a_table():
    html = qte_sql.analyze(hostile(), **HOSTILE_COLUMNS)._repr_html_()
    assert (html.count("<tr>"), html.count("&lt;script&gt;"), html.count("<script>")) == (151, 30, 0)


def test_the_headline_claims_no_more_and_no_less_than_was_found(report):
    page = report(arms(A=range(99), B=range(99)), quantiles=[0.5, 0.999])
    assert headline(page) == "Nothing clearly moved in value. No test was possible for P99.9 of value."
    page = report(arms(A=[5] * 99, B=[6] * 99), quantiles=0.5)
    assert headline(page) == "B raised P50 of value by 20.0%."
    assert "nan" not in page
    crossed = arms(A=range(200), B=[*range(100, 200), *range(100)]).append_column("half", [[0] * 100 + [1] * 100] * 2)
    said = headline(report(crossed, by="half", quantiles=0.5))
    assert re.match(
        "Nothing clearly moved in value overall.* Where half is 0, B raised .* Where half is 1, B lowered", said
    )
    tail = np.arange(1000, 5000.0)
    said = headline(report(arms(A=tail, B=np.where(tail > 4800, 1.8, 0.9) * tail), quantiles=[0.5, 0.99]))
    assert re.match(r"B raised P99 of value by (79|80)\.\d%. B lowered P50 of value by (9|10)\.\d%.", said)


def test_panels_may_differ_in_quantiles_and_null_is_not_the_word():
    results = {str(levels): qte_sql.analyze(TABLE, **COLUMNS, quantiles=levels) for levels in [0.5, [0.9, 0.99]]}
    assert [len(axes.lines[0].get_xdata()) for axes in qte_sql.adjust(results).plot().axes[::2]] == [1, 2]
    table = TABLE.append_column("os", pa.array([None, "NULL"]).take(np.arange(len(TABLE)) % 2))
    assert len(qte_sql.analyze(table, **COLUMNS, by="os", missing=[]).plot().axes) == 4


def test_a_verdict_allows_for_the_number_of_tests(report):
    """One arm of six is shifted just enough to be significant by itself."""
    table = arms(**{arm: range(1000, 1400) for arm in "ABCDE"}, F=range(1032, 1432))
    p_value = qte_sql.analyze(table, **COLUMNS, quantiles=0.5).to_dicts()[-1]["p_value"]
    assert 0.05 / 5 < p_value < 0.05
    page = report(table, quantiles=0.5)
    assert ("Nothing clearly" in headline(page), page.count("may be chance"), "allow for 5 tests" in page) == (
        True,
        1,
        True,
    )
    assert "F raised P50" in report(arms(A=range(1000, 1400), F=range(1032, 1432)), quantiles=0.5)


def test_no_clear_change_says_what_is_ruled_out(report):
    table = arms(A=range(1000, 1400), B=range(1005, 1405))
    rows = qte_sql.analyze(table, **COLUMNS, quantiles=[0.5, 0.9]).to_pandas()
    page = report(table, quantiles=[0.5, 0.9])
    bound = float(re.search(r"rule out a change of more than ([\d.]+)%", headline(page))[1])
    assert 0 <= bound - 100 * max(-rows.rel_ci_lower.min(), rows.rel_ci_upper.max()) < 0.1
    assert (
        headline(report(arms(A=range(-400, 0), B=range(-400, 0)), quantiles=0.5)) == "Nothing clearly moved in value."
    )


@pytest.mark.parametrize("exact", [False, True])
def test_a_guessed_control_is_pointed_out_at_the_top(report, exact):
    def top(table, **options):
        return html.unescape(report(table, exact=exact, **options).split("</header>")[0])

    assert 'No control was named, so "old" was taken' in top(arms(old=range(99), new=range(99)))
    assert "No control was named" not in top(arms(old=range(99), new=range(99)), control="old")
    assert "No control was named" not in top(arms(control=range(99), b=range(99)))


def test_whole_numbers_that_stand_still_are_not_passed_off_as_no_change(report):
    page = report(arms(A=[1] * 3000 + [2] * 4000 + [3] * 3000, B=[1] * 2000 + [2] * 4000 + [3] * 4000), quantiles=0.5)
    top = page.split("</header>")[0]
    for part in ["No quantile of value moved", "a change can go unseen", "B differs from the control somewhere"]:
        assert part in top
    assert "rule out" not in top
    assert "use --method mid" in page
    assert "Effect of B" in page


def test_a_headline_says_that_segments_differ_and_rounds_a_difference(report):
    steps = np.arange(1000, 3000.0)
    table = arms(A=np.tile(steps, 2), B=np.r_[1.1 * steps, 1.6 * steps]).append_column(
        "os", [[0] * 2000 + [1] * 2000] * 2
    )
    assert headline(report(table, by="os", quantiles=0.5)).endswith("The change differs by os.")
    shifted = arms(A=-steps / 7, B=-steps / 7 + 81.234)
    assert re.fullmatch(r"B raised P50 of value by 81\.\d\.", headline(report(shifted, quantiles=0.5)))


def test_a_marked_quantile_has_the_interval_of_its_card(report):
    page = html.unescape(report(TABLE, quantiles=0.95))
    card = re.search(r'<span class="number">([^<]*)</span> to <span class="number">([^<]*)</span>', page).groups()
    assert re.search(r"P95: .*\neffect .*\nlift \S+ \((.*) to (.*)\)", page).groups() == card
    assert re.search(r"P50: .*\neffect \S+ \(band: ", page)


def test_a_warning_that_voids_a_result_comes_first(report):
    planned = COLUMNS | {"split": {"A": 2, "B": 1}}
    assert repr(qte_sql.analyze(TABLE, **planned)).startswith("Sample ratio mismatch")
    page = report(TABLE, split=planned["split"])
    assert page.index("Sample ratio mismatch") < page.index("<h1")
    assert headline(page).startswith("Do not trust")
    lossy = arms(A=range(2000), B=[*range(1500), *[None] * 500])
    assert repr(qte_sql.analyze(lossy, **COLUMNS)).startswith("uneven_loss")
    page = report(lossy)
    assert page.index("lost different shares") < page.index("<h1")


def test_no_lift_of_values_from_zero_up_is_below_minus_one(con):
    """A tie at zero widens a quantile's margin, and a few large values that of the mean."""
    table = arms(A=range(100, 400), B=[0] * 155 + list(range(200, 344)) + [60_000])
    rows = qte_sql.analyze(table, **COLUMNS, quantiles=0.5, mean=True).to_pandas()
    assert (rows.ci_lower < -rows.control).any()
    assert rows.rel_ci_lower.tolist() == [-1, -1]
    con.register("spending", table)
    found = con.sql("select rel_ci_lower from qte('spending', unit, arm, value, quantiles := [0.5], mean := true)")
    assert found.fetchall() == [(-1,), (-1,)]
    signed = qte_sql.analyze(arms(A=range(100, 400), B=range(-200, 100)), **COLUMNS, quantiles=0.5).to_dicts()
    assert signed[0]["rel_ci_lower"] < -1.2
