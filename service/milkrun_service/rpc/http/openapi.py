"""The OpenAPI description of /v1, made from the contract that this server was built with."""

import json
import re
from functools import cache
from importlib import resources
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from milkrun_service.methods import METHODS, SERVICE, Method

PATH = "/v1/openapi.json"
Json = dict[str, Any]

_SCALARS: dict[int, Json] = {
    Field.TYPE_BOOL: {"type": "boolean"},
    Field.TYPE_STRING: {"type": "string"},
    Field.TYPE_DOUBLE: {"type": "number", "format": "double"},
    Field.TYPE_INT32: {"type": "integer", "format": "int32"},
    Field.TYPE_UINT64: {"type": "string", "format": "uint64", "pattern": "^[0-9]+$"},
}
_DURATION = {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$", "example": "2.5s"}
_OR_INFINITY = {"oneOf": [_SCALARS[Field.TYPE_DOUBLE], {"type": "string", "enum": ["Infinity"]}]}
_STATUS = {
    "type": "object",
    "description": "A google.rpc.Status. A 400 has a BadRequest among its details, and a 429 a RetryInfo.",
    "properties": {
        "code": {"type": "integer", "format": "int32", "description": "The gRPC status code."},
        "message": {"type": "string"},
        "details": {"type": "array", "items": {"type": "object", "additionalProperties": True}},
    },
}
_ERRORS = {
    "400": "Bad input. The details list the faults by field path.",
    "401": "The server needs a valid bearer token.",
    "413": "The request is too large. Do not retry.",
    "429": "The server is full. Retry after Retry-After seconds.",
    "500": "The solver failed.",
    "503": "The server is starting or shutting down. Retry.",
    "504": "No answer could be given in time.",
}
_ABOUT = """Plans delivery routes. Bodies are protobuf JSON.

An answer leaves out each field that is zero, false or empty. Read it as that value, unless its description says what \
unset means. A request may spell names in either style, as timeLimit or time_limit, and may write "Infinity", in \
quotes, for no road or no limit."""


def path_of(method: Method) -> str:
    """SolveStream is /v1/solve/stream."""
    return "/v1" + re.sub("[A-Z]", lambda capital: "/" + capital[0].lower(), method.name)


@cache
def document() -> bytes:
    schemas: Json = {"Status": _STATUS}
    description = {
        "openapi": "3.0.3",
        "info": {"title": "milkrun", "version": "v1", "description": _ABOUT},
        "security": [{"token": []}, {}],
        "paths": {path_of(method): {"post": _operation(method, schemas)} for method in METHODS.values()},
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }
    return json.dumps(description, indent=1).encode()


def _operation(method: Method, schemas: Json) -> Json:
    request, response = (_message(each.DESCRIPTOR, schemas) for each in (method.request, method.response))
    answer: Json = {"description": "The answer.", "content": _as_json(response)}
    if method.streams:
        events = f"Server-sent events, each with a {method.response.__name__} as its data, or an error with a Status."
        answer = {"description": events, "content": {"text/event-stream": {"schema": {"type": "string"}}}}
    errors = {code: {"description": text, "content": _as_json(_link("Status"))} for code, text in _ERRORS.items()}
    return {
        "operationId": method.name,
        "description": _comment(f"{SERVICE}.{method.name}"),
        "requestBody": {"required": True, "content": _as_json(request)},
        "responses": {"200": answer, **errors},
    }


def _message(kind: Any, schemas: Json) -> Json:
    if kind.full_name == "google.protobuf.Duration":
        return _DURATION
    if kind.name not in schemas:
        schema: Json = {"type": "object", "description": _comment(kind.full_name)}
        schemas[kind.name] = schema
        schema["properties"] = {field.json_name: _field(field, schemas) for field in kind.fields}
    return _link(kind.name)


def _enum(kind: Any, schemas: Json) -> Json:
    meanings = "".join(f"\n- {value.name}: {_comment(f'{kind.full_name}.{value.name}')}" for value in kind.values)
    description = f"{_comment(kind.full_name)} Later releases may add values.\n{meanings}"
    schemas[kind.name] = {"type": "string", "description": description, "enum": [value.name for value in kind.values]}
    return _link(kind.name)


def _field(field: Any, schemas: Json) -> Json:
    comment = _comment(field.full_name)
    if field.message_type:
        schema = _message(field.message_type, schemas)
    elif field.enum_type:
        schema = _enum(field.enum_type, schemas)
    else:
        # Generated clients are clumsy with a choice of types, so only what speaks of Infinity offers it.
        may_be_infinite = "Infinity" in comment + _comment(field.containing_type.full_name)
        schema = _OR_INFINITY if field.type == Field.TYPE_DOUBLE and may_be_infinite else _SCALARS[field.type]
    if field.is_repeated:
        schema = {"type": "array", "items": schema}
    # Whatever stands beside a reference is ignored.
    return ({"allOf": [schema]} if "$ref" in schema else schema) | {"description": comment}


def _link(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _as_json(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}


def _comment(name: str) -> str:
    return _comments().get(name, "")


@cache
def _comments() -> dict[str, str]:
    """Python's stubs drop the comments, so `make stubs` saves them beside."""
    return json.loads(resources.files("milkrun.v1").joinpath("comments.json").read_bytes())
