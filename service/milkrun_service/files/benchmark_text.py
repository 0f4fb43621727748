"""Solomon and VRPLIB text, checked line by line and then parsed by `vrplib`.

Left alone, `vrplib` drops row numbers unread, turns a bad Solomon cell into -1, and cannot say which line is at fault.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from vrplib.parse import parse_solomon, parse_vrplib

from milkrun_service.files.distances import LAYOUTS, Floats, explicit_matrix, weight_count
from milkrun_service.files.errors import FileError, quoted, suggestion

Fields = dict[str, Any]  # vrplib's result: lower-case names to numbers, words and arrays

_WORDS = {
    "TYPE": (
        *("VRP", "CVRP", "ACVRP", "DCVRP", "OVRP", "VRPTW", "CVRPTW", "HFVRP", "HVRP", "HFVRPTW"),
        *("MDVRP", "MDVRPTW", "PCVRP", "PCVRPTW", "SDVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR", "TSP", "ATSP", "TSPTW"),
        *("GVRP", "VRPB", "VRPSPD"),
    ),
    "EDGE_WEIGHT_TYPE": ("EUC_2D", "FLOOR_2D", "CEIL_2D", "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": (*LAYOUTS, "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
    "DISPLAY_DATA_TYPE": ("COORD_DISPLAY", "TWOD_DISPLAY", "NO_DISPLAY"),
}
_COUNTS = ("DIMENSION", "VEHICLES")
_VEHICLE_VALUES = (
    *("CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST"),
    *("VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_RELOADS"),
)
_NUMBERS = (*_COUNTS, *_VEHICLE_VALUES, "SERVICE_TIME", "DISTANCE")
# Values in a row after its number; None for one per load dimension.
_NODE_SECTIONS = {
    **dict.fromkeys(("NODE_COORD", "DISPLAY_DATA", "TIME_WINDOW"), 2),
    **dict.fromkeys(("SERVICE_TIME", "PRIZE", "RELEASE_TIME"), 1),
    **dict.fromkeys(("DEMAND", "BACKHAUL")),
}
_NODE_LISTS = ("VEHICLES_ALLOWED_CLIENTS", "VEHICLES_RELOAD_DEPOT")  # any number of nodes for each vehicle
_VEHICLE_SECTIONS = {**dict.fromkeys(_VEHICLE_VALUES, 1), "CAPACITY": None, "VEHICLES_DEPOT": 1}
_GROUPS = "MUTUALLY_EXCLUSIVE_GROUP"
_SECTIONS = {**_NODE_SECTIONS, **_VEHICLE_SECTIONS, **dict.fromkeys((*_NODE_LISTS, _GROUPS, "EDGE_WEIGHT")), "DEPOT": 1}

_SOLOMON_COLUMNS = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
_SOLOMON_HEADINGS = {1: "VEHICLE", 2: "NUMBER CAPACITY", 4: "CUSTOMER", 5: _SOLOMON_COLUMNS}


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str

    def error(self, message: str) -> FileError:
        return FileError(f"{self.path}, line {self.number}: {message}")

    def numbers(self, count: int | None = None) -> Floats:
        words = self.text.split()
        try:
            values = np.array(words, dtype=np.float64)
        except ValueError:
            values = np.array([_number_or_nan(word) for word in words])
        if not np.isfinite(values).all():
            column = int(np.isfinite(values).argmin())
            raise self.error(f"value {column + 1}, {quoted(words[column])}, is not a number such as 12 or 12.5")
        if count is not None and len(values) != count:
            raise self.error(f"expected {count} value{'s' * (count != 1)}, found {len(values)}")
        return values


@dataclass
class _Section:
    heading: Line
    rows: list[Line] = field(default_factory=list)


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def read_lines(path: Path, text: str) -> list[Line]:
    stripped = (line.strip() for line in text.split("\n"))
    return [Line(path, number, line) for number, line in enumerate(stripped, 1) if line and line[0] != "#"]


def solomon_fields(path: Path, text: str) -> Fields:
    lines = read_lines(path, text)
    if len(lines) < 7:
        raise FileError(f"{path}: the Solomon file ends before its depot's row")
    for index, heading in _SOLOMON_HEADINGS.items():
        if lines[index].text.upper().split() != heading.split():
            raise lines[index].error(f"a Solomon file has {quoted(heading)} here, not {quoted(lines[index].text)}")
    rows = []
    for expected, line in enumerate(lines[6:]):
        rows.append(_whole_numbers(line, 7))
        if line.numbers()[0] != expected:
            raise line.error(f"expected customer {expected}: rows are numbered in order, from 0 for the depot")
    head = ["name", "VEHICLE", "NUMBER CAPACITY", _whole_numbers(lines[3], 2), "CUSTOMER", _SOLOMON_COLUMNS]
    # vrplib needs two rows to see a table, so the depot's row is given twice and dropped again.
    parsed = parse_solomon("\n".join([*head, rows[0], *rows]), compute_edge_weights=False)
    fields = {key: value[1:] if isinstance(value, np.ndarray) else value for key, value in parsed.items()}
    return {**fields, "name": lines[0].text, "dimension": len(rows)}


def _whole_numbers(line: Line, count: int) -> str:
    values = line.numbers(count)
    for column, value in enumerate(values, 1):
        if value % 1 or abs(value) > 1e15:
            raise line.error(f"value {column} is {value:g}, but Solomon's format holds whole numbers of ordinary size")
    return " ".join(str(int(value)) for value in values)


def vrplib_fields(path: Path, text: str) -> Fields:
    specifications, sections = _split(read_lines(path, text))
    if "DIMENSION" not in specifications:
        raise FileError(f"{path}: DIMENSION is missing")
    nodes = int(specifications["DIMENSION"])
    name = specifications.pop("NAME", "")
    clean = [f"{key}: {value}" for key, value in specifications.items()]
    for key, section in sections.items():
        if key in specifications:
            raise section.heading.error(f"{key} is given both as one value and as a section")
        if key in _NODE_SECTIONS:
            clean += [f"{key}_SECTION", *_numbered_rows(key, section, nodes, "DIMENSION")]
        elif key in _VEHICLE_SECTIONS:
            vehicles = int(specifications.setdefault("VEHICLES", str(len(section.rows))))
            clean += [f"{key}_SECTION", *_numbered_rows(key, section, vehicles, "VEHICLES")]
    fields: Fields = {**parse_vrplib("\n".join(clean), compute_edge_weights=False), "name": name}
    for key in _NODE_LISTS:
        if key in sections:
            vehicles = int(specifications.setdefault("VEHICLES", str(len(sections[key].rows))))
            fields[key.lower()], fields[f"{key.lower()}_lists"] = _node_lists(key, sections[key], vehicles, nodes)
    if "VEHICLES" in specifications:
        fields["vehicles"] = int(specifications["VEHICLES"])
    if "DEPOT" in sections:
        fields["depot"] = _depots(sections["DEPOT"], nodes)
    if _GROUPS in sections:
        fields["groups"] = _groups(sections[_GROUPS], set(range(nodes)) - set(fields.get("depot", [0])))
    if "EDGE_WEIGHT" in sections:
        fields["edge_weight"] = _matrix(sections["EDGE_WEIGHT"], specifications, nodes)
    return fields


def _split(lines: list[Line]) -> tuple[dict[str, str], dict[str, _Section]]:
    specifications: dict[str, str] = {}
    sections: dict[str, _Section] = {}
    section = None
    for index, line in enumerate(lines):
        keyword = re.fullmatch(r"([A-Za-z]\w*)\s*(?::\s*(.*))?", line.text)
        if keyword is None:
            if section is None:
                raise line.error(f"expected KEYWORD : VALUE or a section's name, found {quoted(line.text)}")
            section.rows.append(line)
            continue
        key, value, section = keyword[1].upper(), keyword[2] or "", None
        if key == "EOF":
            if lines[index + 1 :]:
                raise lines[index + 1].error("there is more after EOF")
        elif key in specifications or (key.endswith("_SECTION") and key.removesuffix("_SECTION") in sections):
            raise line.error(f"{key} is given twice")
        elif key.endswith("_SECTION") and key.removesuffix("_SECTION") in _SECTIONS and not value:
            section = sections[key.removesuffix("_SECTION")] = _Section(line)
        elif key != "COMMENT":
            specifications[key] = _specification(Line(line.path, line.number, value), key)
    return specifications, sections


def _specification(value: Line, key: str) -> str:
    if key == "NAME":
        return value.text
    if key in _WORDS:
        word = value.text.partition("(")[0].strip().upper()  # some TSPLIB files add their author in brackets
        if word not in _WORDS[key]:
            raise value.error(f"{key} {quoted(value.text)} is not supported; these are: {', '.join(_WORDS[key])}")
        return word
    if key not in _NUMBERS:
        known = [*_WORDS, *_NUMBERS, *(f"{name}_SECTION" for name in _SECTIONS)]
        raise value.error(
            f"{quoted(key)} is not supported, and a plan that ignored it could be wrong{suggestion(key, known)}"
        )
    number = float(value.numbers(1)[0])
    if key in _COUNTS and (number % 1 or not 1 <= number < 2**31):
        raise value.error(f"{key} must be a whole number from 1 to {2**31 - 1}")
    return str(int(number) if key in _COUNTS else number)


def _numbered_rows(key: str, section: _Section, count: int, counted_by: str) -> list[str]:
    """The rows in the order of their numbers, which must be 1 to `count`, once each."""
    if len(section.rows) != count or not count:
        raise section.heading.error(f"{key}_SECTION has {len(section.rows)} rows, but {counted_by} is {count}")
    width = _SECTIONS[key] or max(1, len(section.rows[0].text.split()) - 1)
    rows: dict[float, str] = {}
    for line in section.rows:
        values = line.numbers(width + 1).tolist()
        if values[0] % 1 or not 1 <= values[0] <= count or values[0] in rows:
            raise line.error(f"row number {values[0]:g} is repeated or not one of 1 to {count}")
        rows[values[0]] = " ".join(map(repr, values))
    return [rows[number] for number in sorted(rows)]


def _node_lists(key: str, section: _Section, vehicles: int, nodes: int) -> tuple[Floats, list[tuple[int, ...]]]:
    """Which list each vehicle has, and the distinct lists, with nodes counted from 0."""
    if len(section.rows) != vehicles or not vehicles:
        raise section.heading.error(f"{key}_SECTION has {len(section.rows)} rows, but VEHICLES is {vehicles}")
    rows: dict[float, tuple[int, ...]] = {}
    for line in section.rows:
        number, *listed = line.numbers().tolist()
        if number % 1 or not 1 <= number <= vehicles or number in rows:
            raise line.error(f"row number {number:g} is repeated or not one of 1 to {vehicles}")
        for node in listed:
            if node % 1 or not 1 <= node <= nodes:
                raise line.error(f"{node:g} is not one of the nodes 1 to {nodes}")
        rows[number] = tuple(sorted({int(node) - 1 for node in listed}))
    distinct: dict[tuple[int, ...], int] = {}
    choices = [distinct.setdefault(rows[number], len(distinct)) for number in sorted(rows)]
    return np.array(choices, dtype=float), list(distinct)


def _groups(section: _Section, customers: set[int]) -> dict[int, list[int]]:
    """Each group's members by its number, with nodes counted from 0."""
    groups: dict[int, list[int]] = {}
    for line in section.rows:
        number, *listed = line.numbers().tolist()
        if number % 1 or number in groups or not listed:
            raise line.error("expected a group's own whole number, and then its nodes")
        for node in listed:
            if node - 1 not in customers:
                raise line.error(f"node {node:g} is no customer, or is in a group already")
            customers.remove(node - 1)
        groups[int(number)] = [int(node) - 1 for node in listed]
    return groups


def _depots(section: _Section, nodes: int) -> list[int]:
    depots: list[int] = []
    for line in section.rows:
        for node in line.numbers().tolist():
            if node != -1:
                if node % 1 or not 1 <= node <= nodes or node - 1 in depots:
                    raise line.error(f"depot {node:g} is repeated or not one of the nodes 1 to {nodes}")
                depots.append(int(node) - 1)
    if not depots:
        raise section.heading.error("DEPOT_SECTION names no depot")
    return depots


def _matrix(section: _Section, specifications: dict[str, str], nodes: int) -> Floats:
    layout = specifications.get("EDGE_WEIGHT_FORMAT", "")
    if specifications.get("EDGE_WEIGHT_TYPE") != "EXPLICIT" or layout not in LAYOUTS:
        raise section.heading.error("a matrix needs EDGE_WEIGHT_TYPE : EXPLICIT and its layout in EDGE_WEIGHT_FORMAT")
    weights = np.concatenate([np.empty(0), *(line.numbers() for line in section.rows)])
    if len(weights) != weight_count(layout, nodes):
        raise section.heading.error(
            f"{layout} for {nodes} nodes takes {weight_count(layout, nodes)} values, but there are {len(weights)}"
        )
    return explicit_matrix(weights, layout, nodes)
