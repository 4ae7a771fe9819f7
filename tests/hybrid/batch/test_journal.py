import pytest
from steiner.hybrid import InputError
from steiner.hybrid.batch.journal import line_of, open_journal

ROWS = [{"file": f"é\n{i}", "key": "k", "status": "optimal"} for i in range(3)]


def test_a_file_cut_anywhere_keeps_its_whole_rows_and_takes_more(tmp_path):
    path = tmp_path / "results.jsonl"
    lines = [line_of(row) for row in ROWS]
    text = lines[0] + lines[1]
    for length in range(len(text) + 1):
        path.write_text(text[:length])
        whole = text[: length + 1].count("\n")
        with open_journal(path) as journal:
            assert journal.rows == [{"version": 1} | row for row in ROWS[:whole]]
            journal.append(ROWS[2])
        assert path.read_text() == "".join(lines[:whole]) + lines[2]


def test_zeros_left_by_a_power_cut_are_dropped(tmp_path):
    path = tmp_path / "results.jsonl"
    for tail in ("\0" * 50, '{"ver' + "\0" * 50):
        path.write_text(line_of(ROWS[0]) + tail)
        with open_journal(path):
            assert path.read_text() == line_of(ROWS[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my notes", "line 1: this is not a row"),
        ('{"version": 1, "status": "optimal"}\n', "line 1: this is not a row"),
        (line_of(ROWS[0]) + line_of({"version": 2}), "line 2: version 2"),
    ],
)
def test_any_other_file_is_refused_and_left_as_it_is(tmp_path, text, cause):
    path = tmp_path / "results.jsonl"
    path.write_text(text)
    with pytest.raises(InputError, match=cause), open_journal(path):
        pass
    assert path.read_text() == text
