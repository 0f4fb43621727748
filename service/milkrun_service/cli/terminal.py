"""Printing text that came from files and servers, without letting it control the terminal."""

import os
import re
import sys
from contextlib import suppress

# Control codes, line separators, and the marks that reverse the direction of what follows.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def inert(text: str) -> str:
    return _CONTROLS.sub(lambda control: control[0].encode("unicode_escape").decode(), text)


def say(message: str) -> None:
    """A line on standard error, which leaves standard output to the result."""
    with suppress(BrokenPipeError):
        print(inert(message), file=sys.stderr, flush=True)


def show(text: str, *, utf8: bool = False) -> None:
    """The result, on standard output. JSON is `utf8` whatever the locale."""
    try:
        if utf8:
            # JSON escapes the ASCII control codes itself. The others can only be inside strings.
            text = re.sub("[\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda control: f"\\u{ord(control[0]):04x}", text)
            sys.stdout.buffer.write(text.encode())
        else:
            sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
