"""The client of the milkrun route planning service."""

from milkrun._async_client import AsyncClient, AsyncStream
from milkrun._builders import customer, depot, driver_break, instance, shipment, vehicle
from milkrun._client import Client, Stream
from milkrun._connection import Tls
from milkrun._matrices import matrix, traffic_period
from milkrun._relations import relation, vehicle_terms
from milkrun._routes import planned_route, planned_routes, vehicle_state
from milkrun.errors import (
    Busy,
    DeadlineExceeded,
    Fault,
    InvalidInput,
    MilkrunError,
    TooLarge,
    Unauthenticated,
    Unavailable,
)
from milkrun.osrm import OsrmError, with_roads
from milkrun.v1.problem_pb2 import Break, Instance, PlannedReload, PlannedRoute, Shipment
from milkrun.v1.service_pb2 import EvaluateResponse, SolveResponse, SolveStatus, StopReason, SuggestResponse
from milkrun.v1.solution_pb2 import Solution, UnservedReason, ViolationKind

__all__ = [
    "AsyncClient",
    "AsyncStream",
    "Break",
    "Busy",
    "Client",
    "DeadlineExceeded",
    "EvaluateResponse",
    "Fault",
    "Instance",
    "InvalidInput",
    "MilkrunError",
    "OsrmError",
    "PlannedReload",
    "PlannedRoute",
    "Shipment",
    "Solution",
    "SolveResponse",
    "SolveStatus",
    "StopReason",
    "Stream",
    "SuggestResponse",
    "Tls",
    "TooLarge",
    "Unauthenticated",
    "Unavailable",
    "UnservedReason",
    "ViolationKind",
    "customer",
    "depot",
    "driver_break",
    "instance",
    "matrix",
    "planned_route",
    "planned_routes",
    "relation",
    "shipment",
    "traffic_period",
    "vehicle",
    "vehicle_state",
    "vehicle_terms",
    "with_roads",
]
