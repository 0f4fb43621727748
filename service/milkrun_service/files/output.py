"""Writes results, whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from milkrun.v1.service_pb2 import EvaluateResponse, SolveResponse
from milkrun.v1.solution_pb2 import Solution
from milkrun_service.files.day import Day
from milkrun_service.files.errors import FileError
from milkrun_service.files.geojson import format_geojson, is_on_the_globe
from milkrun_service.files.itinerary import RoadPaths
from milkrun_service.files.protojson import to_json
from milkrun_service.files.run_sheet import format_run_sheet
from milkrun_service.files.sol import format_sol

_PLAN_FORMATS: dict[str, Callable[[Day, Solution, RoadPaths], str]] = {
    ".csv": lambda day, solution, _: format_run_sheet(day, solution),
    ".geojson": format_geojson,
    ".sol": lambda day, solution, _: format_sol(day.instance, solution),
}


def check_destinations(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Finds out before the solve, not after it, that a result would have nowhere to go."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in paths:
        target = Path(os.path.realpath(path))
        if str(target) in taken:
            raise FileError(f"{path}: writing here would replace an input or another output")
        taken.add(str(target))
        if os.path.isdir(target):
            raise FileError(f"{path}: this is a folder")
        if _is_stream(path):
            continue
        if not os.path.isdir(target.parent):
            raise FileError(f"{path}: there is no folder {path.parent}")
        if not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
            raise FileError(f"{path}: no permission to write here")


def check_extension(path: Path) -> None:
    if path.suffix.lower() not in (".json", *_PLAN_FORMATS):
        raise FileError(f"{path}: --output takes a name that ends in .json, {', '.join(_PLAN_FORMATS)}")


def check_mappable(path: Path, day: Day) -> None:
    if path.suffix.lower() == ".geojson" and not is_on_the_globe(day.instance):
        raise FileError(f"{path}: GeoJSON needs lat and lng for every depot and customer")


def format_as(path: Path, day: Day, answer: SolveResponse | EvaluateResponse, roads: RoadPaths = ()) -> str | None:
    """The text in the format that the extension names. None if that takes a plan and the answer has none."""
    if path.suffix.lower() == ".json":
        return to_json(answer)
    return _PLAN_FORMATS[path.suffix.lower()](day, answer.solution, roads) if answer.HasField("solution") else None


def write_atomically(path: Path, text: str) -> None:
    try:
        if _is_stream(path):
            path.write_bytes(text.encode())
        else:
            _replace(Path(os.path.realpath(path)), text.encode())
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from error


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null is written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".milkrun-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
