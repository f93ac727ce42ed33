"""Order keys that are times in text."""

import numpy as np
import pytest

from tests.helpers import REFUSED
from tests.stream import times
from tests.stream.test_stream_quantile import NORMAL, by_python, load, without


@pytest.mark.parametrize("written", [times.across_the_end_of_summer_time, times.in_many_spellings])
def test_all_rows_count_in_their_true_order(con, written):
    moments, state, options = np.array(written(3600)), None, {"q": 0.5, "method": "ewsa"}
    for places in np.array_split(np.arange(3600), 5):
        state = load(con, {"value": NORMAL[places], "moment": moments[places]}, state, **options)
    assert (state[0]["n"], state[0]["watermark"]) == (3600, moments[-1])
    assert without(state, "watermark") == without(by_python(con, NORMAL[:3600], **options), "watermark")


def test_one_time_in_two_spellings_is_one_key(con):
    state = load(con, {"value": [1], "moment": ["2025-01-01T12:00:00Z"]}, q=0.5)
    [row] = load(con, {"value": [1], "moment": ["2025-01-01 13:00:00.000+01"]}, state, q=0.5)
    assert (row["n"], row["left_out"], row["status"]) == (1, 1, "too_few")


def test_times_with_no_offset_may_differ_in_spelling(con):
    moments = ["2025-01-01", "2025-01-01T09:00", "2025-01-01 10:00:00.5"]
    assert load(con, {"value": [1, 2, 3], "moment": moments})[0]["watermark"] == moments[-1]


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        (["2025-01-01T12:00:00Z", "2025-01-01T12:30:00"], "mixes times with an offset and times with no offset"),
        (["2025-10-26 02:30:00 CEST", "2025-10-26 02:10:00 CET"], "names a time zone"),
    ],
)
def test_times_with_no_one_order_are_refused(con, moments, message):
    with pytest.raises(REFUSED, match=message):
        load(con, {"value": [1, 2], "moment": moments})
