"""Faults of files and disks, for `faults.py` and the tests."""

import contextlib
import os
import random
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

BLOCK_BYTES = 4096


def _change_block(file: Path, rng: random.Random, change: Callable[[bytes], bytes]) -> None:
    blocks = -(-file.stat().st_size // BLOCK_BYTES)
    # The first blocks hold the header and the roots of the tables, so they are chosen more often.
    offset = BLOCK_BYTES * rng.randrange(min(blocks, 12) if rng.random() < 0.25 else blocks)
    with file.open("r+b") as stream:
        os.pwrite(stream.fileno(), change(os.pread(stream.fileno(), BLOCK_BYTES, offset)), offset)


def _flip_bit(block: bytes, rng: random.Random) -> bytes:
    return (int.from_bytes(block) ^ 1 << rng.randrange(8 * len(block))).to_bytes(len(block))


FILE_FAULTS: dict[str, Callable[[Path, random.Random], None]] = {
    "zeroed block": lambda file, rng: _change_block(file, rng, lambda block: bytes(len(block))),
    "flipped block": lambda file, rng: _change_block(
        file, rng, lambda block: bytes(~byte & 255 for byte in block)
    ),
    "flipped bit": lambda file, rng: _change_block(file, rng, lambda block: _flip_bit(block, rng)),
    "cut file": lambda file, rng: os.truncate(file, rng.choice([0, rng.randrange(file.stat().st_size)])),
    "missing file": lambda file, _: file.unlink(),
}


@contextlib.contextmanager
def small_disk(nbytes: int) -> Iterator[Path | None]:
    """Yield the folder of a file system of this size, or None if this user cannot mount one."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["mount", "-t", "tmpfs", "-o", f"size={nbytes}", "tmpfs", folder]
        is_mounted = shutil.which("mount") and subprocess.run(command, capture_output=True).returncode == 0
        try:
            yield Path(folder) if is_mounted else None
        finally:
            if is_mounted:
                subprocess.run(["umount", "--lazy", folder], check=True)


def fill_disk(filler: Path, free_bytes: int) -> None:
    """Write a file that leaves at most this much space."""
    with filler.open("ab", buffering=0) as stream, contextlib.suppress(OSError):
        while (excess := shutil.disk_usage(filler).free - free_bytes) > 0:
            stream.write(bytes(min(excess, 1 << 20)))
