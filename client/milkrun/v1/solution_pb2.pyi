from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class UnservedReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    UNSERVED_REASON_UNSPECIFIED: _ClassVar[UnservedReason]
    UNSERVED_REASON_NO_VEHICLE: _ClassVar[UnservedReason]
    UNSERVED_REASON_SKILLS: _ClassVar[UnservedReason]
    UNSERVED_REASON_CAPACITY: _ClassVar[UnservedReason]
    UNSERVED_REASON_NO_ROAD: _ClassVar[UnservedReason]
    UNSERVED_REASON_TIME_WINDOW: _ClassVar[UnservedReason]
    UNSERVED_REASON_SHIFT: _ClassVar[UnservedReason]
    UNSERVED_REASON_MAX_DISTANCE: _ClassVar[UnservedReason]
    UNSERVED_REASON_DID_NOT_FIT: _ClassVar[UnservedReason]
    UNSERVED_REASON_CHEAPER_TO_SKIP: _ClassVar[UnservedReason]
    UNSERVED_REASON_NOT_PLANNED: _ClassVar[UnservedReason]
    UNSERVED_REASON_MAX_DURATION: _ClassVar[UnservedReason]
    UNSERVED_REASON_MAX_DRIVING_TIME: _ClassVar[UnservedReason]
    UNSERVED_REASON_BREAK: _ClassVar[UnservedReason]
    UNSERVED_REASON_RELEASE_TIME: _ClassVar[UnservedReason]
    UNSERVED_REASON_SHIPMENT: _ClassVar[UnservedReason]
    UNSERVED_REASON_RIDE_TIME: _ClassVar[UnservedReason]
    UNSERVED_REASON_VEHICLE_FORBIDDEN: _ClassVar[UnservedReason]
    UNSERVED_REASON_RELATION: _ClassVar[UnservedReason]

class ViolationKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VIOLATION_KIND_UNSPECIFIED: _ClassVar[ViolationKind]
    VIOLATION_KIND_CAPACITY: _ClassVar[ViolationKind]
    VIOLATION_KIND_TIME_WINDOW: _ClassVar[ViolationKind]
    VIOLATION_KIND_SHIFT: _ClassVar[ViolationKind]
    VIOLATION_KIND_MAX_DISTANCE: _ClassVar[ViolationKind]
    VIOLATION_KIND_MAX_STOPS: _ClassVar[ViolationKind]
    VIOLATION_KIND_SKILLS: _ClassVar[ViolationKind]
    VIOLATION_KIND_NO_ROAD: _ClassVar[ViolationKind]
    VIOLATION_KIND_VEHICLE_COUNT: _ClassVar[ViolationKind]
    VIOLATION_KIND_UNSERVED: _ClassVar[ViolationKind]
    VIOLATION_KIND_REPEATED: _ClassVar[ViolationKind]
    VIOLATION_KIND_MAX_DURATION: _ClassVar[ViolationKind]
    VIOLATION_KIND_MAX_DRIVING_TIME: _ClassVar[ViolationKind]
    VIOLATION_KIND_DEPARTURE: _ClassVar[ViolationKind]
    VIOLATION_KIND_BREAK: _ClassVar[ViolationKind]
    VIOLATION_KIND_RELEASE_TIME: _ClassVar[ViolationKind]
    VIOLATION_KIND_SHIPMENT: _ClassVar[ViolationKind]
    VIOLATION_KIND_MAX_TRIPS: _ClassVar[ViolationKind]
    VIOLATION_KIND_RELOAD_DEPOT: _ClassVar[ViolationKind]
    VIOLATION_KIND_PINNED: _ClassVar[ViolationKind]
    VIOLATION_KIND_NOT_ON_BOARD: _ClassVar[ViolationKind]
    VIOLATION_KIND_OUT_OF_SERVICE: _ClassVar[ViolationKind]
    VIOLATION_KIND_RIDE_TIME: _ClassVar[ViolationKind]
    VIOLATION_KIND_SEQUENCE_CLASS: _ClassVar[ViolationKind]
    VIOLATION_KIND_INCOMPATIBLE_GOODS: _ClassVar[ViolationKind]
    VIOLATION_KIND_VEHICLE_FORBIDDEN: _ClassVar[ViolationKind]
    VIOLATION_KIND_RELATION: _ClassVar[ViolationKind]
    VIOLATION_KIND_DEPOT_WINDOW: _ClassVar[ViolationKind]
UNSERVED_REASON_UNSPECIFIED: UnservedReason
UNSERVED_REASON_NO_VEHICLE: UnservedReason
UNSERVED_REASON_SKILLS: UnservedReason
UNSERVED_REASON_CAPACITY: UnservedReason
UNSERVED_REASON_NO_ROAD: UnservedReason
UNSERVED_REASON_TIME_WINDOW: UnservedReason
UNSERVED_REASON_SHIFT: UnservedReason
UNSERVED_REASON_MAX_DISTANCE: UnservedReason
UNSERVED_REASON_DID_NOT_FIT: UnservedReason
UNSERVED_REASON_CHEAPER_TO_SKIP: UnservedReason
UNSERVED_REASON_NOT_PLANNED: UnservedReason
UNSERVED_REASON_MAX_DURATION: UnservedReason
UNSERVED_REASON_MAX_DRIVING_TIME: UnservedReason
UNSERVED_REASON_BREAK: UnservedReason
UNSERVED_REASON_RELEASE_TIME: UnservedReason
UNSERVED_REASON_SHIPMENT: UnservedReason
UNSERVED_REASON_RIDE_TIME: UnservedReason
UNSERVED_REASON_VEHICLE_FORBIDDEN: UnservedReason
UNSERVED_REASON_RELATION: UnservedReason
VIOLATION_KIND_UNSPECIFIED: ViolationKind
VIOLATION_KIND_CAPACITY: ViolationKind
VIOLATION_KIND_TIME_WINDOW: ViolationKind
VIOLATION_KIND_SHIFT: ViolationKind
VIOLATION_KIND_MAX_DISTANCE: ViolationKind
VIOLATION_KIND_MAX_STOPS: ViolationKind
VIOLATION_KIND_SKILLS: ViolationKind
VIOLATION_KIND_NO_ROAD: ViolationKind
VIOLATION_KIND_VEHICLE_COUNT: ViolationKind
VIOLATION_KIND_UNSERVED: ViolationKind
VIOLATION_KIND_REPEATED: ViolationKind
VIOLATION_KIND_MAX_DURATION: ViolationKind
VIOLATION_KIND_MAX_DRIVING_TIME: ViolationKind
VIOLATION_KIND_DEPARTURE: ViolationKind
VIOLATION_KIND_BREAK: ViolationKind
VIOLATION_KIND_RELEASE_TIME: ViolationKind
VIOLATION_KIND_SHIPMENT: ViolationKind
VIOLATION_KIND_MAX_TRIPS: ViolationKind
VIOLATION_KIND_RELOAD_DEPOT: ViolationKind
VIOLATION_KIND_PINNED: ViolationKind
VIOLATION_KIND_NOT_ON_BOARD: ViolationKind
VIOLATION_KIND_OUT_OF_SERVICE: ViolationKind
VIOLATION_KIND_RIDE_TIME: ViolationKind
VIOLATION_KIND_SEQUENCE_CLASS: ViolationKind
VIOLATION_KIND_INCOMPATIBLE_GOODS: ViolationKind
VIOLATION_KIND_VEHICLE_FORBIDDEN: ViolationKind
VIOLATION_KIND_RELATION: ViolationKind
VIOLATION_KIND_DEPOT_WINDOW: ViolationKind

class Solution(_message.Message):
    __slots__ = ("routes", "cost", "unserved", "notes")
    ROUTES_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    UNSERVED_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    routes: _containers.RepeatedCompositeFieldContainer[Route]
    cost: Cost
    unserved: _containers.RepeatedCompositeFieldContainer[Unserved]
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, routes: _Optional[_Iterable[_Union[Route, _Mapping]]] = ..., cost: _Optional[_Union[Cost, _Mapping]] = ..., unserved: _Optional[_Iterable[_Union[Unserved, _Mapping]]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class Cost(_message.Message):
    __slots__ = ("total", "fuel", "lateness", "fixed", "skipped", "time", "overtime", "balance", "reassignment", "service")
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    FUEL_FIELD_NUMBER: _ClassVar[int]
    LATENESS_FIELD_NUMBER: _ClassVar[int]
    FIXED_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    OVERTIME_FIELD_NUMBER: _ClassVar[int]
    BALANCE_FIELD_NUMBER: _ClassVar[int]
    REASSIGNMENT_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    total: float
    fuel: float
    lateness: float
    fixed: float
    skipped: float
    time: float
    overtime: float
    balance: float
    reassignment: float
    service: float
    def __init__(self, total: _Optional[float] = ..., fuel: _Optional[float] = ..., lateness: _Optional[float] = ..., fixed: _Optional[float] = ..., skipped: _Optional[float] = ..., time: _Optional[float] = ..., overtime: _Optional[float] = ..., balance: _Optional[float] = ..., reassignment: _Optional[float] = ..., service: _Optional[float] = ...) -> None: ...

class Route(_message.Message):
    __slots__ = ("vehicle_id", "vehicle_number", "departure", "finish", "distance", "load", "cost", "stops", "breaks", "reloads", "driving_time", "traffic_delay")
    VEHICLE_ID_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_NUMBER_FIELD_NUMBER: _ClassVar[int]
    DEPARTURE_FIELD_NUMBER: _ClassVar[int]
    FINISH_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    LOAD_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    STOPS_FIELD_NUMBER: _ClassVar[int]
    BREAKS_FIELD_NUMBER: _ClassVar[int]
    RELOADS_FIELD_NUMBER: _ClassVar[int]
    DRIVING_TIME_FIELD_NUMBER: _ClassVar[int]
    TRAFFIC_DELAY_FIELD_NUMBER: _ClassVar[int]
    vehicle_id: str
    vehicle_number: int
    departure: float
    finish: float
    distance: float
    load: _containers.RepeatedScalarFieldContainer[float]
    cost: Cost
    stops: _containers.RepeatedCompositeFieldContainer[Stop]
    breaks: _containers.RepeatedCompositeFieldContainer[RouteBreak]
    reloads: _containers.RepeatedCompositeFieldContainer[RouteReload]
    driving_time: float
    traffic_delay: float
    def __init__(self, vehicle_id: _Optional[str] = ..., vehicle_number: _Optional[int] = ..., departure: _Optional[float] = ..., finish: _Optional[float] = ..., distance: _Optional[float] = ..., load: _Optional[_Iterable[float]] = ..., cost: _Optional[_Union[Cost, _Mapping]] = ..., stops: _Optional[_Iterable[_Union[Stop, _Mapping]]] = ..., breaks: _Optional[_Iterable[_Union[RouteBreak, _Mapping]]] = ..., reloads: _Optional[_Iterable[_Union[RouteReload, _Mapping]]] = ..., driving_time: _Optional[float] = ..., traffic_delay: _Optional[float] = ...) -> None: ...

class RouteBreak(_message.Message):
    __slots__ = ("after_stop", "start", "end", "break_id")
    AFTER_STOP_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    BREAK_ID_FIELD_NUMBER: _ClassVar[int]
    after_stop: int
    start: float
    end: float
    break_id: str
    def __init__(self, after_stop: _Optional[int] = ..., start: _Optional[float] = ..., end: _Optional[float] = ..., break_id: _Optional[str] = ...) -> None: ...

class RouteReload(_message.Message):
    __slots__ = ("after_stop", "start", "end", "depot_id", "arrival")
    AFTER_STOP_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    DEPOT_ID_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_FIELD_NUMBER: _ClassVar[int]
    after_stop: int
    start: float
    end: float
    depot_id: str
    arrival: float
    def __init__(self, after_stop: _Optional[int] = ..., start: _Optional[float] = ..., end: _Optional[float] = ..., depot_id: _Optional[str] = ..., arrival: _Optional[float] = ...) -> None: ...

class Stop(_message.Message):
    __slots__ = ("customer_id", "arrival", "wait", "start", "end", "lateness", "late_cost", "load")
    CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_FIELD_NUMBER: _ClassVar[int]
    WAIT_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    LATENESS_FIELD_NUMBER: _ClassVar[int]
    LATE_COST_FIELD_NUMBER: _ClassVar[int]
    LOAD_FIELD_NUMBER: _ClassVar[int]
    customer_id: str
    arrival: float
    wait: float
    start: float
    end: float
    lateness: float
    late_cost: float
    load: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, customer_id: _Optional[str] = ..., arrival: _Optional[float] = ..., wait: _Optional[float] = ..., start: _Optional[float] = ..., end: _Optional[float] = ..., lateness: _Optional[float] = ..., late_cost: _Optional[float] = ..., load: _Optional[_Iterable[float]] = ...) -> None: ...

class Unserved(_message.Message):
    __slots__ = ("customer_id", "reason", "detail")
    CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    customer_id: str
    reason: UnservedReason
    detail: str
    def __init__(self, customer_id: _Optional[str] = ..., reason: _Optional[_Union[UnservedReason, str]] = ..., detail: _Optional[str] = ...) -> None: ...

class Violation(_message.Message):
    __slots__ = ("kind", "vehicle_id", "customer_id", "amount", "detail", "vehicle_number", "relation_id")
    KIND_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_ID_FIELD_NUMBER: _ClassVar[int]
    CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    AMOUNT_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_NUMBER_FIELD_NUMBER: _ClassVar[int]
    RELATION_ID_FIELD_NUMBER: _ClassVar[int]
    kind: ViolationKind
    vehicle_id: str
    customer_id: str
    amount: float
    detail: str
    vehicle_number: int
    relation_id: str
    def __init__(self, kind: _Optional[_Union[ViolationKind, str]] = ..., vehicle_id: _Optional[str] = ..., customer_id: _Optional[str] = ..., amount: _Optional[float] = ..., detail: _Optional[str] = ..., vehicle_number: _Optional[int] = ..., relation_id: _Optional[str] = ...) -> None: ...
