"""The one place that opens, decompresses and decodes a file."""

import bz2
import codecs
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from centralpath.model.errors import InputError

# Over 100 million MPS entries, and few enough lines to count in 32 bits.
MAX_FILE_BYTES = 4_000_000_000
CHUNK_BYTES = 1 << 22
# Enough of a name or a line to recognise it in a message.
QUOTED_CHARACTERS = 60

STANDARD_INPUT = "-"
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_DECOMPRESSORS: dict[bytes, Callable[[io.BufferedReader], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# For bytes that are not UTF-8: their letters in Windows-1252, or in Latin-1 where that has none.
_WINDOWS_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)
}


@dataclass(frozen=True)
class Source:
    """A file's decompressed bytes, and the name by which messages call it."""

    name: str
    content: bytes

    @classmethod
    def load(cls, path: Path) -> "Source":
        """Read a file. Compression is told from the content, since browsers unpack without renaming."""
        name = str(path) if str(path).isprintable() else repr(str(path))
        return cls._read(name, lambda: path.open("rb"))

    @classmethod
    def standard_input(cls) -> "Source":
        return cls._read("standard input", lambda: open(0, "rb", closefd=False))

    @classmethod
    def _read(cls, name: str, opened: Callable[[], io.BufferedReader]) -> "Source":
        try:
            with opened() as file:
                head = file.peek()
                unpack = next((f for magic, f in _DECOMPRESSORS.items() if head.startswith(magic)), None)
                content = _read_within_limit(unpack(file) if unpack else file)
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(f"{name}: the compressed data is truncated or damaged ({error})") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None
        return cls(name, content)

    def utf8(self) -> bytes:
        """The text as valid UTF-8 with no byte-order mark, and with every line ended by LF alone."""
        text = self._recoded()
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (zero := text.find(b"\0")) >= 0:
            raise self.error(text.count(b"\n", 0, zero) + 1, "a zero byte: this is not a text file")
        return text.removesuffix(b"\x1a")  # the end-of-file mark of DOS

    def text(self) -> str:
        return self.utf8().decode()

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(self._located(line, message))

    def warn(self, line: int | None, message: str) -> None:
        """Tell the user of a reading on which solvers disagree."""
        warnings.warn(self._located(line, message), stacklevel=2)

    def _located(self, line: int | None, message: str) -> str:
        return f"{self.name}: {message}" if line is None else f"{self.name}, line {line}: {message}"

    def _recoded(self) -> bytes:
        if encoding := _wide_encoding(self.content):
            try:
                return self.content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
            except UnicodeDecodeError as error:
                raise self.error(None, f"not valid {encoding} at byte {error.start}") from None
        content = self.content.removeprefix(codecs.BOM_UTF8)
        if content.isascii():
            return content
        try:
            return content.decode().encode()
        except UnicodeDecodeError as error:
            # Nothing in a file tells its code page, and a few names are too little to guess it from.
            before = content[: error.start]
            word = content[error.start : error.start + QUOTED_CHARACTERS].split()[0]
            self.warn(
                max(before.count(b"\n"), before.count(b"\r")) + 1,
                f"the file is not UTF-8, so it is read as Windows-1252, which gives {quoted(_western(word))} "
                "here; if that is misspelt, save the file as UTF-8",
            )
            return _western(content).encode()


def format_suffix(file: Path) -> str:
    """The extension that names the format, in lower case."""
    plain = Path(file.stem) if file.suffix.lower() in COMPRESSED_SUFFIXES else file
    return plain.suffix.lower()


def _western(content: bytes) -> str:
    return content.decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)


def quoted(text: str) -> str:
    """A user's text, shortened and with control characters escaped, for a message."""
    return repr(text if len(text) <= QUOTED_CHARACTERS else text[:QUOTED_CHARACTERS] + "...")


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(CHUNK_BYTES):
        if content.tell() + len(chunk) > MAX_FILE_BYTES:
            raise InputError(f"the content is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        content.write(chunk)
    return content.getvalue()


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, told from the mark or from the zero bytes of the first two characters."""
    for mark, encoding in _MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in content[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else None
