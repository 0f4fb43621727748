"""Plan mode and ENGINE_MILP share HiGHS within a worker."""

from google.protobuf.json_format import MessageToDict

from benchmarks import sets
from benchmarks.http_replica import HttpReplica


def test_a_workers_first_call_in_plan_mode_leaves_milp_working():
    check = {
        "vehicles": [{"id": 1, "start_index": 0, "steps": [{"type": "job", "id": 1}]}],
        "jobs": [{"id": 1, "location_index": 1, "time_windows": [[0, 2], [9, 20]]}],
        "matrix": [[0, 5], [5, 0]],
        "options": {"c": True},
    }
    options = {"engine": "ENGINE_MILP", "formulation": "FORMULATION_PAPER", "timeLimit": "60s"}
    with HttpReplica("--workers", 1) as server:
        assert server.call("/", check).json["code"] == 0
        day = MessageToDict(sets.generated(4).instance)
        assert (
            server.call("/v1/solve", {"instance": day, "options": options}).json["stopReason"] == "STOP_REASON_PROVED"
        )
