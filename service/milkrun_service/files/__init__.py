"""Reads delivery days and plans from files, and writes plans to them."""

from milkrun_service.files.day import Day, ReadOptions
from milkrun_service.files.errors import FileError
from milkrun_service.files.paper_fleet import with_paper_fleet
from milkrun_service.files.reader import read_day, read_instance, read_plan

__all__ = ["Day", "FileError", "ReadOptions", "read_day", "read_instance", "read_plan", "with_paper_fleet"]
