"""Parses a request's JSON inside a worker."""

import codecs
from typing import Any

import orjson

from milkrun_service.vroom.errors import TooLarge, invalid
from milkrun_service.workers.capacity import memory_to_parse_json
from milkrun_service.workers.frames import Frame

_MOST_DEPTH = 32


def parse_body(request: Frame) -> dict[str, Any]:
    body = request.payload
    # It has to be foreseen: the parser and protobuf may crash if memory runs out.
    if memory_to_parse_json(body) > request.note["limits"]["memory"]:
        raise TooLarge("the request needs more than a worker's memory (--worker-memory-mib)")
    try:
        document = orjson.loads(memoryview(body)[len(codecs.BOM_UTF8) * body.startswith(codecs.BOM_UTF8) :])
    except orjson.JSONDecodeError as error:
        raise invalid("", f"the body is not valid JSON: {_encoding_fault(body) or error}") from None
    if not isinstance(document, dict):
        raise invalid("", "the body must be a JSON object")
    _check_depth(document)
    return document


def _encoding_fault(body: bytes) -> str | None:
    try:
        body.decode()
    except UnicodeDecodeError as error:
        return f"it must be UTF-8, and the byte 0x{body[error.start]:02X} at offset {error.start:,} is not"
    return "it must be UTF-8, and seems to be UTF-16" if b"\0" in body[:2] else None


def _check_depth(document: dict[str, Any]) -> None:
    """The parser's own limit is too deep for code that quotes a bad value."""
    level: list[Any] = [document]
    for _ in range(_MOST_DEPTH):
        members = (each.values() if type(each) is dict else each for each in level)
        # The test by types passes over a matrix's rows without a Python step for each cell.
        nesting = (each for each in members if not {dict, list}.isdisjoint(map(type, each)))
        if not (level := [value for each in nesting for value in each if type(value) in (dict, list)]):
            return
    raise invalid("", f"the body is nested more than {_MOST_DEPTH} deep")
