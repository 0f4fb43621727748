"""`--traffic` and `--max-ride`, and traffic in the results."""

import re
from pathlib import Path

import pytest
from google.protobuf.json_format import Parse

import milkrun
from client.scripted_server import scripted
from milkrun_service.files.itinerary import Itineraries
from milkrun_service.files.protojson import to_json
from milkrun_service.report import render_html


def day(*stops, **fields):
    stops = stops or [milkrun.customer("a", x=30, y=0)]
    return milkrun.instance([milkrun.depot("depot", x=0, y=0)], stops, [milkrun.vehicle("van")], **fields)


def sent(run, instance, *flags):
    Path("day.json").write_text(to_json(instance))
    with scripted([milkrun.SolveResponse(done=True)]) as server:
        run("solve", "day.json", "--server", server.address, *flags)
    return server.requests[0].instance


def test_traffic_flags_replace_the_files_periods(run):
    instance = sent(
        run,
        day(traffic=[milkrun.traffic_period(0, 900, 2)]),
        "--traffic",
        "07:30-9:30=1.4",
        "--traffic",
        "960-1020.5=.9",
    )
    assert instance.traffic == [milkrun.traffic_period(450, 570, 1.4), milkrun.traffic_period(960, 1020.5, 0.9)]


@pytest.mark.parametrize("text", ["07:30-09:30", "09:30-07:30=2", "7-09:30=2", "07:75-09:00=2", "1-2=-1"])
def test_a_malformed_period_is_named(run, capsys, text):
    with pytest.raises(SystemExit):
        run("convert", "day.json", "--traffic", text)
    assert repr(text) in capsys.readouterr().err


def test_clock_times_are_refused_for_a_day_in_seconds(run):
    Path("day.json").write_text(to_json(day(time_unit="seconds")))
    status, _, err = run("convert", "day.json", "--traffic", "07:30-09:30=2")
    assert status == 2 and "give plain numbers" in err


def test_overlapping_periods_are_traced_to_their_flag(run):
    Path("day.json").write_text(to_json(day()))
    status, _, err = run("convert", "day.json", "--traffic", "1-5=2", "--traffic", "4-9=2")
    assert status == 2 and "--traffic 4-9=2" in err
    assert len(Parse(run("convert", "day.json", "--traffic", "1-5=2")[1], milkrun.Instance()).traffic) == 1


@pytest.mark.parametrize("command", ["convert", "solve"])
def test_flags_that_cannot_go_together_are_named(run, server, command):
    Path("day.json").write_text(to_json(day()))
    flags = ["--traffic", "1-5=2", "--max-ride", 90, *["--server", server] * (command == "solve")]
    status, _, err = run(command, "day.json", *flags)
    assert status == 2 and "error: --max-ride: cannot be used together with --traffic\n" in err


def test_max_ride_is_for_deliveries_that_have_no_limit(run):
    loads = {"a": {"demand": 1, "pickup": 1}, "bare": {}, "own": {"max_ride_from_depot": 200}, "crates": {"pickup": 1}}
    stops = [milkrun.customer(name, **fields) for name, fields in (loads | {"from": {}, "to": {}}).items()]
    instance = sent(run, day(*stops, shipments=[milkrun.shipment("from", "to")]), "--max-ride", 90)
    limits = {each.id: each.max_ride_from_depot for each in instance.customers if each.HasField("max_ride_from_depot")}
    assert limits == {"a": 90, "bare": 90, "own": 200}


@pytest.fixture
def rush():
    """The 30 minutes to `a` take 40, as those from 10 to 30 count half. The driver then waits for a break at 50."""
    periods = [(10, 30, 2), (30, 35, 1), (70, 80, 0.5)]
    instance = day(
        traffic=[*(milkrun.traffic_period(*each) for each in periods), milkrun.traffic_period(0, 9, 5, profiles="bike")]
    )
    route = {"vehicle_id": "van", "vehicle_number": 1, "finish": 80, "breaks": [{"start": 50, "end": 60}]}
    route["stops"] = [{"customer_id": "a", "arrival": 60, "start": 60, "end": 60}]
    return instance, milkrun.EvaluateResponse(solution={"routes": [route]})


def test_driving_before_a_break_lasts_longer_in_traffic(rush):
    instance, answer = rush
    rest = Itineraries(instance).steps(answer.solution.routes[0])[1]
    assert (rest.kind, rest.arrival, rest.wait) == ("break", pytest.approx(40), pytest.approx(10))


def test_the_timeline_shades_only_periods_that_are_slow_for_the_vehicle(rush):
    shaded = re.findall(r'<i class="rush"[^>]*title="([^"]*)"', render_html(*rush, []))
    assert shaded == ["Slow traffic, 10–30: travel takes 2 times as long"]
