"""What is wrong with a file, and where."""

from collections.abc import Iterable
from difflib import get_close_matches


class FileError(Exception):
    """A file cannot be read or written. Each of `faults` names the file, the place in it, and what to change."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the known word closest to it, if one is close."""
    close = get_close_matches(word[:100], list(known), n=1, cutoff=0.7)
    return f" (did you mean {close[0]}?)" if close else ""
