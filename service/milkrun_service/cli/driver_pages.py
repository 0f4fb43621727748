"""Writes a folder with a page for each vehicle."""

import re
from collections.abc import Iterator
from pathlib import Path

from milkrun import Solution
from milkrun_service.files import Day, FileError
from milkrun_service.files.output import check_destinations, write_atomically


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise FileError(f"{folder}: --driver-pages takes a folder, and this is a file")
    check_destinations([folder / "page.html" if folder.exists() else folder], [])


def write_driver_pages(folder: Path, day: Day, solution: Solution) -> Iterator[str]:
    """Yields what to tell the user. An earlier plan's page is removed, or its driver would follow it."""
    from milkrun_service.report.page import DRIVER_PAGE_MARK, render_driver_pages

    if not solution.routes:
        yield f"There is no plan to write to {folder}"
        return
    try:
        folder.mkdir(exist_ok=True)
        present = list(folder.glob("*.html"))
        earlier = {path for path in present if path.is_file() and DRIVER_PAGE_MARK.encode() in _head(path)}
        taken = {path.name.casefold() for path in present if path not in earlier}
        pages = {}
        for label, page in render_driver_pages(day.instance, solution, day.clock_times, day.details, day.under_way):
            name = re.sub(r"\W+", "-", label)[:60].strip("-") or "vehicle"
            while f"{name}.html".casefold() in taken:
                name += "_"
            taken.add(f"{name}.html".casefold())
            pages[folder / f"{name}.html"] = page
        for path in sorted(earlier - pages.keys()):
            path.unlink()
            yield f"Removed {path}, which was of an earlier plan"
    except OSError as error:
        raise FileError(f"{folder}: cannot be written: {error.strerror}") from error
    for path, page in pages.items():
        write_atomically(path, page)
    yield f"Wrote {len(pages)} page{'s' * (len(pages) > 1)} to {folder}"


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(200)
