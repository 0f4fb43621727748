"""A fault in the instance, in terms of what the user gave: a flag, a sheet's row, or a field of a file."""

import re
from pathlib import Path

from milkrun_service.files import Day


def describe_fault(field: str, description: str, day: Day, file: Path) -> str:
    description = re.sub(r"instance\.\w+(\[\d+\])?", lambda path: day.flag_of(path[0]) or path[0], description)
    path = field.removeprefix("instance.")
    if flag := day.flag_of(path):
        if path in day.flags:  # The flag stands for the field, whichever item has it first.
            description = description.rpartition(f"{path.rpartition('.')[2]} ")[2]
        return f"{flag}: {description}"
    if place := day.place_of(path):
        return ": ".join(filter(None, (place, path.partition(".")[2], description)))
    return ": ".join(filter(None, (str(file), path, description)))
