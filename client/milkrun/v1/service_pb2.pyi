import datetime

from google.protobuf import duration_pb2 as _duration_pb2
from milkrun.v1 import problem_pb2 as _problem_pb2
from milkrun.v1 import solution_pb2 as _solution_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Engine(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ENGINE_UNSPECIFIED: _ClassVar[Engine]
    ENGINE_AUTO: _ClassVar[Engine]
    ENGINE_MILP: _ClassVar[Engine]
    ENGINE_CP_SAT: _ClassVar[Engine]
    ENGINE_SEARCH: _ClassVar[Engine]

class Formulation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    FORMULATION_UNSPECIFIED: _ClassVar[Formulation]
    FORMULATION_STRONG: _ClassVar[Formulation]
    FORMULATION_PAPER: _ClassVar[Formulation]

class SolveStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SOLVE_STATUS_UNSPECIFIED: _ClassVar[SolveStatus]
    SOLVE_STATUS_OPTIMAL: _ClassVar[SolveStatus]
    SOLVE_STATUS_FEASIBLE: _ClassVar[SolveStatus]
    SOLVE_STATUS_INFEASIBLE: _ClassVar[SolveStatus]
    SOLVE_STATUS_UNKNOWN: _ClassVar[SolveStatus]

class StopReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STOP_REASON_UNSPECIFIED: _ClassVar[StopReason]
    STOP_REASON_PROVED: _ClassVar[StopReason]
    STOP_REASON_GAP_REACHED: _ClassVar[StopReason]
    STOP_REASON_TIME_LIMIT: _ClassVar[StopReason]
    STOP_REASON_DEADLINE: _ClassVar[StopReason]
    STOP_REASON_ITERATION_LIMIT: _ClassVar[StopReason]
    STOP_REASON_EXHAUSTED: _ClassVar[StopReason]
    STOP_REASON_DRAINING: _ClassVar[StopReason]
    STOP_REASON_WORKER_LOST: _ClassVar[StopReason]
    STOP_REASON_STALLED: _ClassVar[StopReason]
    STOP_REASON_STOPPED: _ClassVar[StopReason]
ENGINE_UNSPECIFIED: Engine
ENGINE_AUTO: Engine
ENGINE_MILP: Engine
ENGINE_CP_SAT: Engine
ENGINE_SEARCH: Engine
FORMULATION_UNSPECIFIED: Formulation
FORMULATION_STRONG: Formulation
FORMULATION_PAPER: Formulation
SOLVE_STATUS_UNSPECIFIED: SolveStatus
SOLVE_STATUS_OPTIMAL: SolveStatus
SOLVE_STATUS_FEASIBLE: SolveStatus
SOLVE_STATUS_INFEASIBLE: SolveStatus
SOLVE_STATUS_UNKNOWN: SolveStatus
STOP_REASON_UNSPECIFIED: StopReason
STOP_REASON_PROVED: StopReason
STOP_REASON_GAP_REACHED: StopReason
STOP_REASON_TIME_LIMIT: StopReason
STOP_REASON_DEADLINE: StopReason
STOP_REASON_ITERATION_LIMIT: StopReason
STOP_REASON_EXHAUSTED: StopReason
STOP_REASON_DRAINING: StopReason
STOP_REASON_WORKER_LOST: StopReason
STOP_REASON_STALLED: StopReason
STOP_REASON_STOPPED: StopReason

class SolveRequest(_message.Message):
    __slots__ = ("instance", "options", "initial_routes", "clock_times", "reassignment_cost", "assigned_routes", "now")
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    INITIAL_ROUTES_FIELD_NUMBER: _ClassVar[int]
    CLOCK_TIMES_FIELD_NUMBER: _ClassVar[int]
    REASSIGNMENT_COST_FIELD_NUMBER: _ClassVar[int]
    ASSIGNED_ROUTES_FIELD_NUMBER: _ClassVar[int]
    NOW_FIELD_NUMBER: _ClassVar[int]
    instance: _problem_pb2.Instance
    options: SolveOptions
    initial_routes: _containers.RepeatedCompositeFieldContainer[_problem_pb2.PlannedRoute]
    clock_times: bool
    reassignment_cost: float
    assigned_routes: _containers.RepeatedCompositeFieldContainer[_problem_pb2.PlannedRoute]
    now: float
    def __init__(self, instance: _Optional[_Union[_problem_pb2.Instance, _Mapping]] = ..., options: _Optional[_Union[SolveOptions, _Mapping]] = ..., initial_routes: _Optional[_Iterable[_Union[_problem_pb2.PlannedRoute, _Mapping]]] = ..., clock_times: bool = ..., reassignment_cost: _Optional[float] = ..., assigned_routes: _Optional[_Iterable[_Union[_problem_pb2.PlannedRoute, _Mapping]]] = ..., now: _Optional[float] = ...) -> None: ...

class SolveOptions(_message.Message):
    __slots__ = ("engine", "formulation", "time_limit", "relative_gap", "seed", "threads", "iteration_limit", "stall_limit")
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    FORMULATION_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    RELATIVE_GAP_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    THREADS_FIELD_NUMBER: _ClassVar[int]
    ITERATION_LIMIT_FIELD_NUMBER: _ClassVar[int]
    STALL_LIMIT_FIELD_NUMBER: _ClassVar[int]
    engine: Engine
    formulation: Formulation
    time_limit: _duration_pb2.Duration
    relative_gap: float
    seed: int
    threads: int
    iteration_limit: int
    stall_limit: _duration_pb2.Duration
    def __init__(self, engine: _Optional[_Union[Engine, str]] = ..., formulation: _Optional[_Union[Formulation, str]] = ..., time_limit: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., relative_gap: _Optional[float] = ..., seed: _Optional[int] = ..., threads: _Optional[int] = ..., iteration_limit: _Optional[int] = ..., stall_limit: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class SolveResponse(_message.Message):
    __slots__ = ("status", "solution", "lower_bound", "gap", "elapsed", "engine", "done", "stop_reason", "violations")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    SOLUTION_FIELD_NUMBER: _ClassVar[int]
    LOWER_BOUND_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    ELAPSED_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    STOP_REASON_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    status: SolveStatus
    solution: _solution_pb2.Solution
    lower_bound: float
    gap: float
    elapsed: _duration_pb2.Duration
    engine: Engine
    done: bool
    stop_reason: StopReason
    violations: _containers.RepeatedCompositeFieldContainer[_solution_pb2.Violation]
    def __init__(self, status: _Optional[_Union[SolveStatus, str]] = ..., solution: _Optional[_Union[_solution_pb2.Solution, _Mapping]] = ..., lower_bound: _Optional[float] = ..., gap: _Optional[float] = ..., elapsed: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., engine: _Optional[_Union[Engine, str]] = ..., done: bool = ..., stop_reason: _Optional[_Union[StopReason, str]] = ..., violations: _Optional[_Iterable[_Union[_solution_pb2.Violation, _Mapping]]] = ...) -> None: ...

class EvaluateRequest(_message.Message):
    __slots__ = ("instance", "routes", "clock_times", "now")
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    ROUTES_FIELD_NUMBER: _ClassVar[int]
    CLOCK_TIMES_FIELD_NUMBER: _ClassVar[int]
    NOW_FIELD_NUMBER: _ClassVar[int]
    instance: _problem_pb2.Instance
    routes: _containers.RepeatedCompositeFieldContainer[_problem_pb2.PlannedRoute]
    clock_times: bool
    now: float
    def __init__(self, instance: _Optional[_Union[_problem_pb2.Instance, _Mapping]] = ..., routes: _Optional[_Iterable[_Union[_problem_pb2.PlannedRoute, _Mapping]]] = ..., clock_times: bool = ..., now: _Optional[float] = ...) -> None: ...

class EvaluateResponse(_message.Message):
    __slots__ = ("solution", "violations")
    SOLUTION_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    solution: _solution_pb2.Solution
    violations: _containers.RepeatedCompositeFieldContainer[_solution_pb2.Violation]
    def __init__(self, solution: _Optional[_Union[_solution_pb2.Solution, _Mapping]] = ..., violations: _Optional[_Iterable[_Union[_solution_pb2.Violation, _Mapping]]] = ...) -> None: ...

class SuggestRequest(_message.Message):
    __slots__ = ("instance", "routes", "now", "clock_times", "customer_id", "windows", "limit")
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    ROUTES_FIELD_NUMBER: _ClassVar[int]
    NOW_FIELD_NUMBER: _ClassVar[int]
    CLOCK_TIMES_FIELD_NUMBER: _ClassVar[int]
    CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    instance: _problem_pb2.Instance
    routes: _containers.RepeatedCompositeFieldContainer[_problem_pb2.PlannedRoute]
    now: float
    clock_times: bool
    customer_id: str
    windows: _containers.RepeatedCompositeFieldContainer[_problem_pb2.TimeWindow]
    limit: int
    def __init__(self, instance: _Optional[_Union[_problem_pb2.Instance, _Mapping]] = ..., routes: _Optional[_Iterable[_Union[_problem_pb2.PlannedRoute, _Mapping]]] = ..., now: _Optional[float] = ..., clock_times: bool = ..., customer_id: _Optional[str] = ..., windows: _Optional[_Iterable[_Union[_problem_pb2.TimeWindow, _Mapping]]] = ..., limit: _Optional[int] = ...) -> None: ...

class SuggestResponse(_message.Message):
    __slots__ = ("suggestions", "unserved")
    SUGGESTIONS_FIELD_NUMBER: _ClassVar[int]
    UNSERVED_FIELD_NUMBER: _ClassVar[int]
    suggestions: _containers.RepeatedCompositeFieldContainer[Suggestion]
    unserved: _solution_pb2.Unserved
    def __init__(self, suggestions: _Optional[_Iterable[_Union[Suggestion, _Mapping]]] = ..., unserved: _Optional[_Union[_solution_pb2.Unserved, _Mapping]] = ...) -> None: ...

class Suggestion(_message.Message):
    __slots__ = ("window_index", "vehicle_number", "route", "start", "added_cost")
    WINDOW_INDEX_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_NUMBER_FIELD_NUMBER: _ClassVar[int]
    ROUTE_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    ADDED_COST_FIELD_NUMBER: _ClassVar[int]
    window_index: int
    vehicle_number: int
    route: _problem_pb2.PlannedRoute
    start: float
    added_cost: float
    def __init__(self, window_index: _Optional[int] = ..., vehicle_number: _Optional[int] = ..., route: _Optional[_Union[_problem_pb2.PlannedRoute, _Mapping]] = ..., start: _Optional[float] = ..., added_cost: _Optional[float] = ...) -> None: ...
