"""The truth about a small instance, by trying every route. It reads the messages alone and shares no service code.

`solve` gives the optimum, `best_timetable` times one route, `check_solution` audits a returned plan, and
`check_response` holds an answer to the truth.
"""

from engines.brute_force.audit import check_response, check_solution
from engines.brute_force.one_route import best_timetable
from engines.brute_force.optimum import Truth, solve
from engines.brute_force.plain import drive
from engines.brute_force.reading import given, missing, required_ids
from engines.brute_force.route_audit import check_route

__all__ = [
    "Truth",
    "best_timetable",
    "check_response",
    "check_route",
    "check_solution",
    "drive",
    "given",
    "missing",
    "required_ids",
    "solve",
]
