from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RelationKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RELATION_KIND_UNSPECIFIED: _ClassVar[RelationKind]
    RELATION_KIND_SAME_VEHICLE: _ClassVar[RelationKind]
    RELATION_KIND_IN_ORDER: _ClassVar[RelationKind]
    RELATION_KIND_CONSECUTIVE: _ClassVar[RelationKind]
    RELATION_KIND_DIFFERENT_VEHICLES: _ClassVar[RelationKind]
    RELATION_KIND_ALL_OR_NONE: _ClassVar[RelationKind]
    RELATION_KIND_ONE_OF: _ClassVar[RelationKind]

class TimeUnit(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TIME_UNIT_UNSPECIFIED: _ClassVar[TimeUnit]
    TIME_UNIT_SECONDS: _ClassVar[TimeUnit]
    TIME_UNIT_MINUTES: _ClassVar[TimeUnit]
    TIME_UNIT_HOURS: _ClassVar[TimeUnit]

class WindowRule(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    WINDOW_RULE_UNSPECIFIED: _ClassVar[WindowRule]
    WINDOW_RULE_FINISH_BY: _ClassVar[WindowRule]
    WINDOW_RULE_START_BY: _ClassVar[WindowRule]

class CustomerKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CUSTOMER_KIND_UNSPECIFIED: _ClassVar[CustomerKind]
    CUSTOMER_KIND_SCHOOL: _ClassVar[CustomerKind]
    CUSTOMER_KIND_FAMILY: _ClassVar[CustomerKind]
RELATION_KIND_UNSPECIFIED: RelationKind
RELATION_KIND_SAME_VEHICLE: RelationKind
RELATION_KIND_IN_ORDER: RelationKind
RELATION_KIND_CONSECUTIVE: RelationKind
RELATION_KIND_DIFFERENT_VEHICLES: RelationKind
RELATION_KIND_ALL_OR_NONE: RelationKind
RELATION_KIND_ONE_OF: RelationKind
TIME_UNIT_UNSPECIFIED: TimeUnit
TIME_UNIT_SECONDS: TimeUnit
TIME_UNIT_MINUTES: TimeUnit
TIME_UNIT_HOURS: TimeUnit
WINDOW_RULE_UNSPECIFIED: WindowRule
WINDOW_RULE_FINISH_BY: WindowRule
WINDOW_RULE_START_BY: WindowRule
CUSTOMER_KIND_UNSPECIFIED: CustomerKind
CUSTOMER_KIND_SCHOOL: CustomerKind
CUSTOMER_KIND_FAMILY: CustomerKind

class Instance(_message.Message):
    __slots__ = ("name", "depots", "customers", "vehicles", "matrices", "window_rule", "unit_storage_cost", "shipments", "time_unit", "traffic", "incompatible_goods", "relations")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DEPOTS_FIELD_NUMBER: _ClassVar[int]
    CUSTOMERS_FIELD_NUMBER: _ClassVar[int]
    VEHICLES_FIELD_NUMBER: _ClassVar[int]
    MATRICES_FIELD_NUMBER: _ClassVar[int]
    WINDOW_RULE_FIELD_NUMBER: _ClassVar[int]
    UNIT_STORAGE_COST_FIELD_NUMBER: _ClassVar[int]
    SHIPMENTS_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    TRAFFIC_FIELD_NUMBER: _ClassVar[int]
    INCOMPATIBLE_GOODS_FIELD_NUMBER: _ClassVar[int]
    RELATIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    depots: _containers.RepeatedCompositeFieldContainer[Depot]
    customers: _containers.RepeatedCompositeFieldContainer[Customer]
    vehicles: _containers.RepeatedCompositeFieldContainer[Vehicle]
    matrices: _containers.RepeatedCompositeFieldContainer[TravelMatrix]
    window_rule: WindowRule
    unit_storage_cost: float
    shipments: _containers.RepeatedCompositeFieldContainer[Shipment]
    time_unit: TimeUnit
    traffic: _containers.RepeatedCompositeFieldContainer[TrafficPeriod]
    incompatible_goods: _containers.RepeatedCompositeFieldContainer[GoodsSet]
    relations: _containers.RepeatedCompositeFieldContainer[Relation]
    def __init__(self, name: _Optional[str] = ..., depots: _Optional[_Iterable[_Union[Depot, _Mapping]]] = ..., customers: _Optional[_Iterable[_Union[Customer, _Mapping]]] = ..., vehicles: _Optional[_Iterable[_Union[Vehicle, _Mapping]]] = ..., matrices: _Optional[_Iterable[_Union[TravelMatrix, _Mapping]]] = ..., window_rule: _Optional[_Union[WindowRule, str]] = ..., unit_storage_cost: _Optional[float] = ..., shipments: _Optional[_Iterable[_Union[Shipment, _Mapping]]] = ..., time_unit: _Optional[_Union[TimeUnit, str]] = ..., traffic: _Optional[_Iterable[_Union[TrafficPeriod, _Mapping]]] = ..., incompatible_goods: _Optional[_Iterable[_Union[GoodsSet, _Mapping]]] = ..., relations: _Optional[_Iterable[_Union[Relation, _Mapping]]] = ...) -> None: ...

class GoodsSet(_message.Message):
    __slots__ = ("goods",)
    GOODS_FIELD_NUMBER: _ClassVar[int]
    goods: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, goods: _Optional[_Iterable[str]] = ...) -> None: ...

class Relation(_message.Message):
    __slots__ = ("id", "kind", "customer_ids", "skip_cost")
    ID_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    CUSTOMER_IDS_FIELD_NUMBER: _ClassVar[int]
    SKIP_COST_FIELD_NUMBER: _ClassVar[int]
    id: str
    kind: RelationKind
    customer_ids: _containers.RepeatedScalarFieldContainer[str]
    skip_cost: float
    def __init__(self, id: _Optional[str] = ..., kind: _Optional[_Union[RelationKind, str]] = ..., customer_ids: _Optional[_Iterable[str]] = ..., skip_cost: _Optional[float] = ...) -> None: ...

class Shipment(_message.Message):
    __slots__ = ("pickup_customer_id", "delivery_customer_id", "load", "max_ride_time")
    PICKUP_CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    DELIVERY_CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    LOAD_FIELD_NUMBER: _ClassVar[int]
    MAX_RIDE_TIME_FIELD_NUMBER: _ClassVar[int]
    pickup_customer_id: str
    delivery_customer_id: str
    load: _containers.RepeatedScalarFieldContainer[float]
    max_ride_time: float
    def __init__(self, pickup_customer_id: _Optional[str] = ..., delivery_customer_id: _Optional[str] = ..., load: _Optional[_Iterable[float]] = ..., max_ride_time: _Optional[float] = ...) -> None: ...

class Location(_message.Message):
    __slots__ = ("x", "y", "lat", "lng", "matrix_index")
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    LAT_FIELD_NUMBER: _ClassVar[int]
    LNG_FIELD_NUMBER: _ClassVar[int]
    MATRIX_INDEX_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    lat: float
    lng: float
    matrix_index: int
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., lat: _Optional[float] = ..., lng: _Optional[float] = ..., matrix_index: _Optional[int] = ...) -> None: ...

class Depot(_message.Message):
    __slots__ = ("id", "location", "window")
    ID_FIELD_NUMBER: _ClassVar[int]
    LOCATION_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    id: str
    location: Location
    window: TimeWindow
    def __init__(self, id: _Optional[str] = ..., location: _Optional[_Union[Location, _Mapping]] = ..., window: _Optional[_Union[TimeWindow, _Mapping]] = ...) -> None: ...

class TimeWindow(_message.Message):
    __slots__ = ("earliest", "latest")
    EARLIEST_FIELD_NUMBER: _ClassVar[int]
    LATEST_FIELD_NUMBER: _ClassVar[int]
    earliest: float
    latest: float
    def __init__(self, earliest: _Optional[float] = ..., latest: _Optional[float] = ...) -> None: ...

class Customer(_message.Message):
    __slots__ = ("id", "name", "location", "demand", "service_time", "window", "kind", "rejection_rate", "late_cost", "max_lateness", "skip_cost", "skills", "windows", "setup_time", "pickup", "release_time", "max_ride_from_depot", "max_ride_to_depot", "sequence_class", "goods", "service_cost", "vehicle_terms")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    LOCATION_FIELD_NUMBER: _ClassVar[int]
    DEMAND_FIELD_NUMBER: _ClassVar[int]
    SERVICE_TIME_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    REJECTION_RATE_FIELD_NUMBER: _ClassVar[int]
    LATE_COST_FIELD_NUMBER: _ClassVar[int]
    MAX_LATENESS_FIELD_NUMBER: _ClassVar[int]
    SKIP_COST_FIELD_NUMBER: _ClassVar[int]
    SKILLS_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    SETUP_TIME_FIELD_NUMBER: _ClassVar[int]
    PICKUP_FIELD_NUMBER: _ClassVar[int]
    RELEASE_TIME_FIELD_NUMBER: _ClassVar[int]
    MAX_RIDE_FROM_DEPOT_FIELD_NUMBER: _ClassVar[int]
    MAX_RIDE_TO_DEPOT_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_CLASS_FIELD_NUMBER: _ClassVar[int]
    GOODS_FIELD_NUMBER: _ClassVar[int]
    SERVICE_COST_FIELD_NUMBER: _ClassVar[int]
    VEHICLE_TERMS_FIELD_NUMBER: _ClassVar[int]
    id: str
    name: str
    location: Location
    demand: _containers.RepeatedScalarFieldContainer[float]
    service_time: float
    window: TimeWindow
    kind: CustomerKind
    rejection_rate: float
    late_cost: float
    max_lateness: float
    skip_cost: float
    skills: _containers.RepeatedScalarFieldContainer[str]
    windows: _containers.RepeatedCompositeFieldContainer[TimeWindow]
    setup_time: float
    pickup: _containers.RepeatedScalarFieldContainer[float]
    release_time: float
    max_ride_from_depot: float
    max_ride_to_depot: float
    sequence_class: int
    goods: str
    service_cost: float
    vehicle_terms: _containers.RepeatedCompositeFieldContainer[VehicleTerms]
    def __init__(self, id: _Optional[str] = ..., name: _Optional[str] = ..., location: _Optional[_Union[Location, _Mapping]] = ..., demand: _Optional[_Iterable[float]] = ..., service_time: _Optional[float] = ..., window: _Optional[_Union[TimeWindow, _Mapping]] = ..., kind: _Optional[_Union[CustomerKind, str]] = ..., rejection_rate: _Optional[float] = ..., late_cost: _Optional[float] = ..., max_lateness: _Optional[float] = ..., skip_cost: _Optional[float] = ..., skills: _Optional[_Iterable[str]] = ..., windows: _Optional[_Iterable[_Union[TimeWindow, _Mapping]]] = ..., setup_time: _Optional[float] = ..., pickup: _Optional[_Iterable[float]] = ..., release_time: _Optional[float] = ..., max_ride_from_depot: _Optional[float] = ..., max_ride_to_depot: _Optional[float] = ..., sequence_class: _Optional[int] = ..., goods: _Optional[str] = ..., service_cost: _Optional[float] = ..., vehicle_terms: _Optional[_Iterable[_Union[VehicleTerms, _Mapping]]] = ...) -> None: ...

class VehicleTerms(_message.Message):
    __slots__ = ("vehicle_id", "service_cost", "service_time", "setup_time")
    VEHICLE_ID_FIELD_NUMBER: _ClassVar[int]
    SERVICE_COST_FIELD_NUMBER: _ClassVar[int]
    SERVICE_TIME_FIELD_NUMBER: _ClassVar[int]
    SETUP_TIME_FIELD_NUMBER: _ClassVar[int]
    vehicle_id: str
    service_cost: float
    service_time: float
    setup_time: float
    def __init__(self, vehicle_id: _Optional[str] = ..., service_cost: _Optional[float] = ..., service_time: _Optional[float] = ..., setup_time: _Optional[float] = ...) -> None: ...

class Vehicle(_message.Message):
    __slots__ = ("id", "count", "capacity", "cost_per_distance", "fixed_cost", "shift", "speed", "start_depot", "end_depot", "open_end", "max_distance", "max_stops", "skills", "profile", "cost_per_time", "overtime_after", "overtime_cost", "cost_per_driving_time", "balance_cost", "max_duration", "max_driving_time", "latest_departure", "breaks", "max_trips", "reload_depots", "reload_time")
    ID_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_FIELD_NUMBER: _ClassVar[int]
    COST_PER_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    FIXED_COST_FIELD_NUMBER: _ClassVar[int]
    SHIFT_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    START_DEPOT_FIELD_NUMBER: _ClassVar[int]
    END_DEPOT_FIELD_NUMBER: _ClassVar[int]
    OPEN_END_FIELD_NUMBER: _ClassVar[int]
    MAX_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MAX_STOPS_FIELD_NUMBER: _ClassVar[int]
    SKILLS_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    COST_PER_TIME_FIELD_NUMBER: _ClassVar[int]
    OVERTIME_AFTER_FIELD_NUMBER: _ClassVar[int]
    OVERTIME_COST_FIELD_NUMBER: _ClassVar[int]
    COST_PER_DRIVING_TIME_FIELD_NUMBER: _ClassVar[int]
    BALANCE_COST_FIELD_NUMBER: _ClassVar[int]
    MAX_DURATION_FIELD_NUMBER: _ClassVar[int]
    MAX_DRIVING_TIME_FIELD_NUMBER: _ClassVar[int]
    LATEST_DEPARTURE_FIELD_NUMBER: _ClassVar[int]
    BREAKS_FIELD_NUMBER: _ClassVar[int]
    MAX_TRIPS_FIELD_NUMBER: _ClassVar[int]
    RELOAD_DEPOTS_FIELD_NUMBER: _ClassVar[int]
    RELOAD_TIME_FIELD_NUMBER: _ClassVar[int]
    id: str
    count: int
    capacity: _containers.RepeatedScalarFieldContainer[float]
    cost_per_distance: float
    fixed_cost: float
    shift: TimeWindow
    speed: float
    start_depot: str
    end_depot: str
    open_end: bool
    max_distance: float
    max_stops: int
    skills: _containers.RepeatedScalarFieldContainer[str]
    profile: str
    cost_per_time: float
    overtime_after: float
    overtime_cost: float
    cost_per_driving_time: float
    balance_cost: float
    max_duration: float
    max_driving_time: float
    latest_departure: float
    breaks: _containers.RepeatedCompositeFieldContainer[Break]
    max_trips: int
    reload_depots: _containers.RepeatedScalarFieldContainer[str]
    reload_time: float
    def __init__(self, id: _Optional[str] = ..., count: _Optional[int] = ..., capacity: _Optional[_Iterable[float]] = ..., cost_per_distance: _Optional[float] = ..., fixed_cost: _Optional[float] = ..., shift: _Optional[_Union[TimeWindow, _Mapping]] = ..., speed: _Optional[float] = ..., start_depot: _Optional[str] = ..., end_depot: _Optional[str] = ..., open_end: bool = ..., max_distance: _Optional[float] = ..., max_stops: _Optional[int] = ..., skills: _Optional[_Iterable[str]] = ..., profile: _Optional[str] = ..., cost_per_time: _Optional[float] = ..., overtime_after: _Optional[float] = ..., overtime_cost: _Optional[float] = ..., cost_per_driving_time: _Optional[float] = ..., balance_cost: _Optional[float] = ..., max_duration: _Optional[float] = ..., max_driving_time: _Optional[float] = ..., latest_departure: _Optional[float] = ..., breaks: _Optional[_Iterable[_Union[Break, _Mapping]]] = ..., max_trips: _Optional[int] = ..., reload_depots: _Optional[_Iterable[str]] = ..., reload_time: _Optional[float] = ...) -> None: ...

class Break(_message.Message):
    __slots__ = ("id", "duration", "window", "from_departure", "windows", "max_load")
    ID_FIELD_NUMBER: _ClassVar[int]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    FROM_DEPARTURE_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    MAX_LOAD_FIELD_NUMBER: _ClassVar[int]
    id: str
    duration: float
    window: TimeWindow
    from_departure: bool
    windows: _containers.RepeatedCompositeFieldContainer[TimeWindow]
    max_load: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, id: _Optional[str] = ..., duration: _Optional[float] = ..., window: _Optional[_Union[TimeWindow, _Mapping]] = ..., from_departure: bool = ..., windows: _Optional[_Iterable[_Union[TimeWindow, _Mapping]]] = ..., max_load: _Optional[_Iterable[float]] = ...) -> None: ...

class TravelMatrix(_message.Message):
    __slots__ = ("distance", "duration", "profile")
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    distance: _containers.RepeatedScalarFieldContainer[float]
    duration: _containers.RepeatedScalarFieldContainer[float]
    profile: str
    def __init__(self, distance: _Optional[_Iterable[float]] = ..., duration: _Optional[_Iterable[float]] = ..., profile: _Optional[str] = ...) -> None: ...

class TrafficPeriod(_message.Message):
    __slots__ = ("start", "end", "time_factor", "duration", "profiles")
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    TIME_FACTOR_FIELD_NUMBER: _ClassVar[int]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    PROFILES_FIELD_NUMBER: _ClassVar[int]
    start: float
    end: float
    time_factor: float
    duration: _containers.RepeatedScalarFieldContainer[float]
    profiles: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, start: _Optional[float] = ..., end: _Optional[float] = ..., time_factor: _Optional[float] = ..., duration: _Optional[_Iterable[float]] = ..., profiles: _Optional[_Iterable[str]] = ...) -> None: ...

class PlannedRoute(_message.Message):
    __slots__ = ("vehicle_id", "customer_ids", "locked_count", "resume_time", "reloads", "departure", "breaks_taken", "pinned_ids", "state")
    VEHICLE_ID_FIELD_NUMBER: _ClassVar[int]
    CUSTOMER_IDS_FIELD_NUMBER: _ClassVar[int]
    LOCKED_COUNT_FIELD_NUMBER: _ClassVar[int]
    RESUME_TIME_FIELD_NUMBER: _ClassVar[int]
    RELOADS_FIELD_NUMBER: _ClassVar[int]
    DEPARTURE_FIELD_NUMBER: _ClassVar[int]
    BREAKS_TAKEN_FIELD_NUMBER: _ClassVar[int]
    PINNED_IDS_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    vehicle_id: str
    customer_ids: _containers.RepeatedScalarFieldContainer[str]
    locked_count: int
    resume_time: float
    reloads: _containers.RepeatedCompositeFieldContainer[PlannedReload]
    departure: float
    breaks_taken: int
    pinned_ids: _containers.RepeatedScalarFieldContainer[str]
    state: VehicleState
    def __init__(self, vehicle_id: _Optional[str] = ..., customer_ids: _Optional[_Iterable[str]] = ..., locked_count: _Optional[int] = ..., resume_time: _Optional[float] = ..., reloads: _Optional[_Iterable[_Union[PlannedReload, _Mapping]]] = ..., departure: _Optional[float] = ..., breaks_taken: _Optional[int] = ..., pinned_ids: _Optional[_Iterable[str]] = ..., state: _Optional[_Union[VehicleState, _Mapping]] = ...) -> None: ...

class VehicleState(_message.Message):
    __slots__ = ("location", "other_load", "trips_begun", "earlier_duty", "out_of_service", "distance", "driving_time", "work", "stops", "rides", "unload_by")
    LOCATION_FIELD_NUMBER: _ClassVar[int]
    OTHER_LOAD_FIELD_NUMBER: _ClassVar[int]
    TRIPS_BEGUN_FIELD_NUMBER: _ClassVar[int]
    EARLIER_DUTY_FIELD_NUMBER: _ClassVar[int]
    OUT_OF_SERVICE_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    DRIVING_TIME_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    STOPS_FIELD_NUMBER: _ClassVar[int]
    RIDES_FIELD_NUMBER: _ClassVar[int]
    UNLOAD_BY_FIELD_NUMBER: _ClassVar[int]
    location: Location
    other_load: _containers.RepeatedScalarFieldContainer[float]
    trips_begun: int
    earlier_duty: float
    out_of_service: bool
    distance: float
    driving_time: float
    work: float
    stops: int
    rides: _containers.RepeatedCompositeFieldContainer[RideUnderWay]
    unload_by: float
    def __init__(self, location: _Optional[_Union[Location, _Mapping]] = ..., other_load: _Optional[_Iterable[float]] = ..., trips_begun: _Optional[int] = ..., earlier_duty: _Optional[float] = ..., out_of_service: bool = ..., distance: _Optional[float] = ..., driving_time: _Optional[float] = ..., work: _Optional[float] = ..., stops: _Optional[int] = ..., rides: _Optional[_Iterable[_Union[RideUnderWay, _Mapping]]] = ..., unload_by: _Optional[float] = ...) -> None: ...

class RideUnderWay(_message.Message):
    __slots__ = ("customer_id", "since")
    CUSTOMER_ID_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    customer_id: str
    since: float
    def __init__(self, customer_id: _Optional[str] = ..., since: _Optional[float] = ...) -> None: ...

class PlannedReload(_message.Message):
    __slots__ = ("after_stop", "depot_id")
    AFTER_STOP_FIELD_NUMBER: _ClassVar[int]
    DEPOT_ID_FIELD_NUMBER: _ClassVar[int]
    after_stop: int
    depot_id: str
    def __init__(self, after_stop: _Optional[int] = ..., depot_id: _Optional[str] = ...) -> None: ...
