"""What the server and a worker say to each other: a kind, a small JSON note, and a message as bytes."""

import json
import struct
from enum import IntEnum, StrEnum, auto
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

if TYPE_CHECKING:
    import asyncio

_HEADER = struct.Struct("!BIQ")


class Kind(IntEnum):
    # To a worker.
    SOLVE = auto()
    QUERY = auto()
    """Any call that answers at once. Its note names the method."""
    STOP = auto()
    TERMS = auto()
    """The answer to OPTIONS: the call's deadline and threads."""
    # From a worker.
    COMPILING = auto()
    READY = auto()
    OPTIONS = auto()
    """What a JSON request asks for, which the server cannot see without parsing it. The worker waits for TERMS."""
    PROGRESS = auto()
    DRAFT = auto()
    """The final plan, not yet explained. It is the answer if DONE comes too late."""
    ALIVE = auto()
    """The answer to STOP."""
    WITHDRAWN = auto()
    """A proof has turned out false. The call goes on."""
    DONE = auto()
    INVALID = auto()
    INTERRUPTED = auto()
    """The call has obeyed STOP, and has nothing to add to what it has sent."""
    FAILED = auto()
    """The worker's last word: after an unexpected error its state cannot be trusted."""


class Format(StrEnum):
    """How a call's request and responses are written."""

    PROTOBUF = auto()
    JSON = auto()
    VROOM = auto()


class Frame(NamedTuple):
    kind: Kind
    note: dict[str, Any] = {}
    payload: bytes = b""

    def head(self) -> bytes:
        """Everything but the payload, which may be too large to copy lightly."""
        note = json.dumps(self.note).encode()
        return _HEADER.pack(self.kind, len(note), len(self.payload)) + note


def read_frame(stream: BinaryIO) -> Frame:
    """Raises `EOFError` once the other side has gone."""

    def read(size: int) -> bytes:
        if len(data := stream.read(size)) < size:
            raise EOFError
        return data

    kind, note_size, payload_size = _HEADER.unpack(read(_HEADER.size))
    return Frame(Kind(kind), json.loads(read(note_size)), read(payload_size))


async def receive_frame(stream: "asyncio.StreamReader") -> Frame:
    """Raises `EOFError` once the other side has gone."""
    kind, note_size, payload_size = _HEADER.unpack(await stream.readexactly(_HEADER.size))
    return Frame(Kind(kind), json.loads(await stream.readexactly(note_size)), await stream.readexactly(payload_size))
