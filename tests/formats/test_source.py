import bz2
import gzip
import lzma

import pytest

import centralpath
from centralpath import InputError
from centralpath.formats import source
from tests.formats.samples import FIXED, assert_is_sample, read_text

ACCENTED = FIXED.replace("CAP ", "CAPÉ").replace("CAP\n", "CAPÉ\n").replace("NEED", "NE D")
compressions = pytest.mark.parametrize(
    ("suffix", "compress"), [(".gz", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress)]
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    problem = read_text(tmp_path, ACCENTED.replace("\n", newline).encode(encoding))
    assert_is_sample(problem)
    assert problem.row_names == ("CAPÉ", "NE D", "MIX")


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_a_stray_byte_does_not_spoil_other_names(tmp_path):
    assert read_text(tmp_path, b"* \x81\xe9\n" + ACCENTED.encode()).row_names[0] == "CAPÉ"


@compressions
def test_compression_is_detected_from_the_content(tmp_path, suffix, compress):
    assert_is_sample(read_text(tmp_path, compress(FIXED.encode()), "a.QPS" + suffix))
    assert_is_sample(read_text(tmp_path, compress(FIXED.encode()), "packed.mps"))
    assert_is_sample(read_text(tmp_path, FIXED, "unpacked.mps" + suffix))


@compressions
def test_truncated_compression_is_refused(tmp_path, suffix, compress):
    with pytest.raises(InputError, match="truncated or damaged"):
        read_text(tmp_path, compress(FIXED.encode())[:-9], "a.mps" + suffix)


def test_the_limit_holds_for_the_decompressed_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match=r"a\.mps\.gz: .* limit of 10,000 bytes"):
        read_text(tmp_path, gzip.compress(b" " * 10_001), "a.mps.gz")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "a.mps", "the file is empty"),
        (b"NAME\n\x01\x00\x02", "a.mps", "line 2: a zero byte"),
        (FIXED.encode("utf-16")[:-1], "a.mps", "not valid utf-16"),
        (FIXED, "a.txt", r"cannot tell the format of 'a.txt'.*\.mps"),
        (FIXED, "a.gz", "cannot tell the format"),
    ],
)
def test_unreadable_content(tmp_path, content, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content, name)


def test_unreadable_paths(tmp_path):
    (tmp_path / "folder.mps").mkdir()
    for path, message in [
        (tmp_path / "none.mps", "none.mps: No such file"),
        (tmp_path / "folder.mps", "Is a directory"),
        ("a\0.mps", "null byte"),
        (3, "path must be"),
    ]:
        with pytest.raises(InputError, match=message):
            centralpath.read(path)


@pytest.mark.parametrize(("name", "encoding"), [("ПЕЧ", "cp1251"), ("工厂", "gbk"), ("窯", "shift_jis")])
def test_falling_back_to_windows_1252_causes_a_warning(tmp_path, name, encoding):
    with pytest.warns(UserWarning, match="line 2: the file is not UTF-8, so it is read as Windows-1252"):
        read_text(tmp_path, f"ROWS\n N {name}\nENDATA".encode(encoding))
