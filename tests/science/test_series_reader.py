from datetime import datetime, timedelta

import fuzzing
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from riverkrige.core import read_series

CELLS = st.one_of(st.none(), st.integers(0, 90000).map(lambda number: number / 100))
FORMATS = (
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
)


@settings(max_examples=150)
@given(
    rows=st.lists(st.tuples(CELLS, CELLS), min_size=3, max_size=30),
    form=st.sampled_from(FORMATS),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,"]),
    gap=st.sampled_from(["", "NA", "NaN", "-9999"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    long=st.booleans(),
    backwards=st.booleans(),
)
def test_whatever_is_written_is_read_back(tmp_path, rows, form, marks, gap, encoding, ending, long, backwards):
    rows, names = [(1.25, 2.5), *rows], ["Mühle", "007"]
    times = [datetime(2020, 2, 28, 21) + timedelta(hours=step) for step in range(len(rows))]
    cells = [[gap if value is None else str(value).replace(".", marks[1]) for value in row] for row in rows]
    table = [[time.strftime(form), *row] for time, row in zip(times, cells)]
    table = [[name, row[0], row[1 + k]] for k, name in enumerate(names) for row in table] if long else table
    lines = [["id", "time", "value"] if long else ["time", *names], *(table[::-1] if backwards else table)]
    (tmp_path / "q.csv").write_bytes("".join(marks[0].join(line) + ending for line in lines).encode(encoding))
    series = read_series(tmp_path / "q.csv", names)
    assert series.times.tolist() == times
    np.testing.assert_array_equal(series.values, np.array(rows, float).T)


@pytest.mark.parametrize("reader", fuzzing.READERS)
def test_damaged_files_end_in_a_result_or_in_our_own_error(reader, tmp_path):
    outcomes = fuzzing.fuzz(reader, tmp_path, rounds=400)
    assert set(outcomes) == {"read", "refused"}
