"""Regenerates the Python stubs from the .proto files: `python proto/generate.py`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
STUBS = ROOT / "centralpath_proto" / "v1"
STUB_PATTERN = "*_pb2*.py*"


def generate() -> dict[str, str]:
    """The text of each stub, by file name."""
    sources = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("centralpath/v1/*.proto"))
    plugins = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as out:
        _protoc(
            f"--plugin={plugins / 'protoc-gen-mypy'}",
            f"--python_out={out}",
            f"--mypy_out=quiet:{out}",
            *sources,
        )
        _protoc(
            f"--plugin={plugins / 'protoc-gen-mypy_grpc'}",
            f"--grpc_python_out={out}",
            f"--mypy_grpc_out=quiet:{out}",
            "centralpath/v1/service.proto",
        )
        return {path.name: _rehomed(path.read_text()) for path in Path(out).rglob(STUB_PATTERN)}


def _protoc(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", "-I.", *arguments], cwd=ROOT, check=True)


def _rehomed(text: str) -> str:
    """protoc names Python modules after the proto package, but `centralpath` is the solver's name."""
    return re.sub(r"\bcentralpath\.v1(?= import |\.\w+_pb2\b)", "centralpath_proto.v1", text)


if __name__ == "__main__":
    stubs = generate()
    for old in STUBS.glob(STUB_PATTERN):
        old.unlink()
    for name, text in stubs.items():
        (STUBS / name).write_text(text)
