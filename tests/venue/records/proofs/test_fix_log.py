import pytest

from tests.venue.core.harness import buy, close, sell
from tests.venue.proofs.rig import fix_log
from tests.venue.records.journals import recorded
from venue.records.proofs.fix_log import read_fix_log
from venue.text.decoding import FileError

LOG = fix_log(recorded(buy("b", "5@10.00"), sell("s", "5@10.00", session="RIVAL"), close()), "ONE")


def events(tmp_path, text):
    (path := tmp_path / "messages.log").write_text(text)
    return [report.event for _, report in read_fix_log(path)]


@pytest.mark.parametrize(
    "text",
    [
        LOG.replace("\x01", "|"),
        LOG.replace("\x01", "^A").replace("\n", " (incoming)\r\n"),
        LOG.replace("\n", ""),
        "8=FIX.4.4\x019=30\x0135=5\x0158=two\nlines\x0110=000\x01\n" + LOG,
        LOG + LOG[:70],
    ],
    ids=["bars", "carets", "one line", "a line break in a Logout", "being written"],
)
def test_the_forms_of_a_log(tmp_path, text):
    assert events(tmp_path, text) == ["accepted", "filled"]


@pytest.mark.parametrize("end", ["9=", "35=8", "150=0"])
def test_what_may_be_a_report_is_not_passed_over_when_it_is_cut_short(tmp_path, end):
    with pytest.raises(FileError, match=r"messages\.log:1: has a report that ends before"):
        events(tmp_path, LOG[: LOG.index(end) + len(end)] + "\n" + LOG)
