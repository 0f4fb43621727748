"""Prints the contract's comments by full name, as JSON. Reads a descriptor set with source info from standard input."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorSet


def comments(file: Any) -> Iterator[tuple[str, str]]:
    for location in file.source_code_info.location:
        path = list(location.path)
        # A declaration's path is pairs of a field number and an index.
        if location.leading_comments and len(path) % 2 == 0:
            item, name = file, file.package
            for number, index in zip(path[::2], path[1::2], strict=True):
                item = getattr(item, item.DESCRIPTOR.fields_by_number[number].name)[index]
                name += f".{item.name}"
            yield name, " ".join(location.leading_comments.split())


if __name__ == "__main__":
    files = FileDescriptorSet.FromString(sys.stdin.buffer.read()).file
    print(json.dumps(dict(pair for file in files for pair in comments(file)), indent=1))
