import milkrun
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.messages.requests import read_solve_request

DAY = milkrun.instance([milkrun.depot("d", x=0, y=0)], [], [milkrun.vehicle("van")])


def test_a_request_may_ask_for_clock_times():
    plain, clock = (read_solve_request(SolveRequest(instance=DAY, clock_times=each)).problem for each in (False, True))
    assert (plain.moment(540), plain.span(20)) == ("540", "20")
    assert [clock.moment(time) for time in (540, 539.7, 1530, -20)] == ["09:00", "09:00", "25:30", "-00:20"]
    assert [clock.span(length) for length in (20, 12.345, 0.02)] == ["20 min", "12.3 min", "0.02 min"]
