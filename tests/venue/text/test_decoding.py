import gzip

import pytest

from venue.text.decoding import MAX_LINE_CHARACTERS, FileError, read_lines, require_decoded

LINES = ["id,café\n", "주문,2\n"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize(
    ("encoding", "mark", "ending"),
    [
        ("utf-8", "", "\n"),
        ("utf-8", "", "\r"),
        ("utf-8", "\ufeff", "\r\n"),
        ("utf-16-le", "\ufeff", "\r\n"),
        ("utf-16-be", "\ufeff", "\n"),
        ("utf-16-le", "", "\r\n"),
        ("utf-16-be", "", "\n"),
        ("utf-32-le", "\ufeff", "\n"),
        ("utf-32-be", "\ufeff", "\n"),
    ],
)
def test_every_unicode_form_reads_alike(path, encoding, mark, ending):
    path.write_bytes((mark + "".join(LINES).replace("\n", ending)).encode(encoding))
    assert list(read_lines(path)) == LINES


def test_gzip_is_read_whatever_the_name(path):
    path.write_bytes(gzip.compress("".join(LINES).encode("utf-16")))
    assert list(read_lines(path)) == LINES


def test_a_legacy_code_page_is_refused_only_in_a_value_that_is_used(path):
    path.write_bytes("plain\ncafé\n".encode("cp1252"))
    plain, accented = read_lines(path)
    assert require_decoded(plain) == "plain\n"
    with pytest.raises(ValueError, match="save the file as UTF-8"):
        require_decoded(accented)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04...", "workbook"),
        (gzip.compress(b"text")[:-5], "is a gzip file that is damaged or cut short"),
        (gzip.compress(b"line\n" * 20_001), "larger than 100,000"),
        (b"text\nmore\0", "file.txt:2: holds a zero byte"),
        (b"x" * (MAX_LINE_CHARACTERS + 1), "file.txt:1: is longer than 65,536"),
        (b"line\n" * 20_001, "larger than 100,000"),
    ],
    ids=["workbook", "cut gzip", "large gzip", "binary", "long line", "large file"],
)
def test_what_is_not_bounded_text_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(FileError, match=message):
        list(read_lines(path, max_characters=100_000))
