"""What is wrong with a file, and where."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple


class FileError(Exception):
    """A file cannot be read or written. Each of `faults` names the file, the place in it, and what to change."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


class Question(NamedTuple):
    """A column whose meaning only the user knows."""

    column: str  # as --column names it
    doubt: str
    samples: Sequence[str]
    likely: Sequence[str]  # fields, the likeliest first
    fields: Sequence[str]  # all that its sheet has

    @property
    def likeliest(self) -> str:
        return self.likely[0] if self.likely else "note"

    def __str__(self) -> str:
        answers = (f'--column "{self.column}={each}"' for each in dict.fromkeys([*self.likely, "note"]))
        return f"{self.doubt}. It holds {', '.join(map(quoted, self.samples))}. Give {' or '.join(answers)}"


class UnsureColumns(FileError):
    """Answers to the `questions`, given as `ReadOptions.columns`, let the reading go on."""

    def __init__(self, questions: Sequence[Question], *faults: str) -> None:
        lines = [str(question) for question in questions]
        for fields, last in {tuple(each.fields): at for at, each in enumerate(questions)}.items():
            lines[last] += (
                f". A note only goes to the run sheets. The fields are {', '.join(fields)}; a unit may follow"
            )
        super().__init__(*lines, *faults)
        self.questions = questions


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the known word closest to it, if one is close."""
    close = get_close_matches(word[:100], list(known), n=1, cutoff=0.7)
    return f" (did you mean {close[0]}?)" if close else ""
