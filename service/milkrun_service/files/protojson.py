"""Protobuf JSON, with every fault named by its path."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from milkrun_service.files.errors import FileError, quoted, suggestion

M = TypeVar("M", bound=Message)


def load_json(path: Path, text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise FileError(f"{path}: {quoted(key)} is given twice in one object{_named(dict(pairs))}")
            members[key] = value
        return members

    try:
        # Python writes a bare Infinity for a missing road, where protobuf wants it in quotes.
        return json.loads(text, object_pairs_hook=unique, parse_constant=str)
    except json.JSONDecodeError as error:
        raise FileError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise FileError(f"{path}: the JSON is nested too deeply or has too long a number") from error


def to_message(path: Path, document: Any, message: M) -> M:
    faults = list(_fill(message, document, "", ""))
    if faults:
        raise FileError(*(f"{path}: {fault}" for fault in faults))
    return message


def to_json(message: Message) -> str:
    return json_format.MessageToJson(message, ensure_ascii=False) + "\n"


def _named(members: dict[str, Any]) -> str:
    return f" (id {quoted(members['id'])})" if "id" in members else ""


def _fill(message: Message, document: Any, where: str, item: str) -> Iterator[str]:
    """Fills the message field by field, since protobuf's own parser stops at the first fault."""
    if not isinstance(document, dict):
        yield f"{where or 'the top level'}{item}: expected an object in braces, found {quoted(document)}"
        return
    item = _named(document) or item
    message.SetInParent()
    fields: dict[str, Any] = {name: each for each in message.DESCRIPTOR.fields for name in (each.name, each.json_name)}
    seen = set()
    for key, value in document.items():
        place, field = f"{where}.{key}".lstrip("."), fields.get(key)
        if field is None:
            yield f"{place}{item}: {message.DESCRIPTOR.name} has no such field{suggestion(key, fields)}"
        elif field.name in seen:
            yield f"{place}{item}: given twice, as {field.name} and as {field.json_name}"
        elif value is not None:
            seen.add(field.name)
            yield from _fill_field(message, field, value, place, item)


def _fill_field(message: Message, field: Any, value: Any, place: str, item: str) -> Iterator[str]:
    target = getattr(message, field.name)
    if field.is_repeated and not isinstance(value, list):
        yield f"{place}{item}: expected a list in square brackets, found {quoted(value)}"
    elif field.message_type and field.message_type.file.package != "google.protobuf":
        if field.is_repeated:
            for index, member in enumerate(value):
                yield from _fill(target.add(), member, f"{place}[{index}]", item)
        else:
            yield from _fill(target, value, place, item)
    elif field.enum_type and not _is_enum_value(field.enum_type, value):
        yield f"{place}{item}: {quoted(value)} is not one of {', '.join(field.enum_type.values_by_name)}"
    elif field.type == field.TYPE_DOUBLE:
        yield from _fill_numbers(message, field, value, place, item)
    else:
        try:
            json_format.ParseDict({field.name: value}, message)
        except OverflowError:
            yield f"{place}{item}: cannot be {quoted(value)}: it is too large"
        except json_format.ParseError as error:
            reason = "expected text in quotes" if field.type == field.TYPE_STRING else _reason(error)
            yield f"{place}{item}: cannot be {quoted(value)}: {reason}"


def _fill_numbers(message: Message, field: Any, value: Any, place: str, item: str) -> Iterator[str]:
    """Going round protobuf's parser makes a matrix many times quicker, and stops it from reading true as 1."""
    numbers = value if field.is_repeated else [value]
    if not set(map(type, numbers)) <= {float}:
        for index, number in enumerate(numbers):
            if not _is_number(number):
                shown = quoted(number if isinstance(number, str) else json.dumps(number))
                yield f"{place}{f'[{index}]' if field.is_repeated else ''}{item}: {shown} is not a number"
                return
    if field.is_repeated:
        getattr(message, field.name).extend(list(map(float, numbers)))
    else:
        setattr(message, field.name, float(value))


def _is_enum_value(enum: Any, value: Any) -> bool:
    return (
        value in enum.values_by_name
        if isinstance(value, str)
        else type(value) is int and value in enum.values_by_number
    )


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return not isinstance(value, bool)


def _reason(error: json_format.ParseError) -> str:
    return re.sub(r"^Failed to parse \w+ field: | at [\w.\[\]]+$", "", str(error)[:200].rstrip("."))
