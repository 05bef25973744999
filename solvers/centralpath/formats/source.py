"""Opens, decompresses and decodes input files, for every reader."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from centralpath.model.errors import InputError

FilePath = str | os.PathLike[str]

# This holds over 100 million MPS entries, and keeps line numbers within 32 bits.
MAX_FILE_BYTES = 4_000_000_000
READ_CHUNK_BYTES = 1 << 22
# A message quotes at most this many characters of a name or a line.
MAX_QUOTED_LENGTH = 60
RELAXATION_HINT = "to solve the relaxation, pass relax_integers=True (--relax-integers on the command line)"
CONTINUOUS_ONLY = f"and only continuous problems are solved; {RELAXATION_HINT}"

STANDARD_INPUT = "-"
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_DECOMPRESSORS: dict[bytes, Callable[[io.BufferedReader], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first because its little-endian byte-order mark starts with that of UTF-16.
_BOM_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Maps the surrogate escapes of bytes that are not UTF-8 to Windows-1252, or to Latin-1 where that has a gap.
_CP1252_CHARACTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)
}


@dataclass(frozen=True)
class Source:
    """A file's decompressed bytes, and the name that messages use for the file."""

    name: str
    content: bytes

    @classmethod
    def load(cls, path: Path) -> "Source":
        """Read a file. The content decides the compression, since browsers decompress without renaming."""
        name = str(path) if str(path).isprintable() else repr(str(path))
        return cls._read(name, lambda: path.open("rb"))

    @classmethod
    def standard_input(cls) -> "Source":
        return cls._read("standard input", lambda: open(0, "rb", closefd=False))

    @classmethod
    def _read(cls, name: str, open_file: Callable[[], io.BufferedReader]) -> "Source":
        try:
            with open_file() as file:
                head = file.peek()
                decompress = next((f for magic, f in _DECOMPRESSORS.items() if head.startswith(magic)), None)
                content = _read_within_limit(decompress(file) if decompress else file)
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(f"{name}: the compressed data is truncated or damaged ({error})") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None
        return cls(name, content)

    def utf8(self) -> bytes:
        """Return the text as valid UTF-8, with LF line endings and no byte-order mark."""
        text = self._to_utf8()
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (zero := text.find(b"\0")) >= 0:
            raise self.error(text.count(b"\n", 0, zero) + 1, "a zero byte: this is not a text file")
        return text.removesuffix(b"\x1a")  # the DOS end-of-file character

    def text(self) -> str:
        return self.utf8().decode()

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(self._with_location(line, message))

    def warn(self, line: int | None, message: str) -> None:
        """Warn about accepted input that may be a mistake, or that other solvers read differently."""
        warnings.warn(self._with_location(line, message), stacklevel=2)

    def _with_location(self, line: int | None, message: str) -> str:
        return f"{self.name}: {message}" if line is None else f"{self.name}, line {line}: {message}"

    def _to_utf8(self) -> bytes:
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
            # A file does not declare its code page, and a few names are too little text to detect it.
            before = content[: error.start]
            word = content[error.start : error.start + MAX_QUOTED_LENGTH].split()[0]
            self.warn(
                max(before.count(b"\n"), before.count(b"\r")) + 1,
                f"the file is not UTF-8, so it is read as Windows-1252, which gives "
                f"{quoted(_decode_mixed(word))} here; if that is misspelt, save the file as UTF-8",
            )
            return _decode_mixed(content).encode()


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    return Path(os.fsdecode(path))


def write_error(path: object, error: OSError | ValueError) -> InputError:
    return InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}")


def format_suffix(file: Path) -> str:
    """Return the extension that names the format, in lower case, ignoring a compression suffix."""
    plain = Path(file.stem) if file.suffix.lower() in COMPRESSED_SUFFIXES else file
    return plain.suffix.lower()


def _decode_mixed(content: bytes) -> str:
    """Decode as UTF-8 where the bytes are valid UTF-8, and as Windows-1252 elsewhere."""
    return content.decode(errors="surrogateescape").translate(_CP1252_CHARACTERS)


def quoted(text: str) -> str:
    """Quote text from a file for a message, shortening it and escaping control characters."""
    return repr(text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "...")


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(READ_CHUNK_BYTES):
        if content.tell() + len(chunk) > MAX_FILE_BYTES:
            raise InputError(f"the content is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        content.write(chunk)
    return content.getvalue()


def _wide_encoding(content: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 from the byte-order mark, or UTF-16 from zeros in the first four bytes."""
    for mark, encoding in _BOM_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in content[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else None
