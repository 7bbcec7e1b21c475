"""The messages between the worker and its parent: each is its length, and then its bytes."""

from typing import IO

GREETING = b"symepi's worker is ready\n"  # whatever comes before it was printed as Python started


def write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def read(pipe: IO[bytes]) -> bytes | None:
    """None once the other side has gone."""
    header = pipe.read(8)
    size = int.from_bytes(header)
    message = pipe.read(size) if len(header) == 8 else None
    return message if message is not None and len(message) == size else None
