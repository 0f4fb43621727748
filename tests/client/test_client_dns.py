"""A headless Service in small: one name whose addresses change, told by a DNS server on loopback."""

import socket
import socketserver
import struct
import sys
import threading

import pytest
from scripted_server import DAY, Hang, plan, scripted

import milkrun

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs 127.0.0.2")
FINAL = plan(5, stop="TIME_LIMIT")


class Answer(socketserver.BaseRequestHandler):
    def handle(self):
        query, udp = self.request
        question = query[12 : query.index(0, 12) + 5]
        hosts = self.server.hosts if question.endswith(b"\0\1\0\1") else []  # Only A records exist.
        header = query[:2] + struct.pack(">5H", 0x8180, 1, len(hosts), 0, 0)
        records = (struct.pack(">3HIH", 0xC00C, 1, 1, 0, 4) + socket.inet_aton(host) for host in hosts)
        udp.sendto(header + question + b"".join(records), self.client_address)


@pytest.fixture
def dns():
    with socketserver.UDPServer(("127.0.0.1", 0), Answer) as server:
        server.name = f"dns://127.0.0.1:{server.server_address[1]}/milkrun.test."
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


def test_calls_rotate_over_the_addresses_of_a_name(dns):
    dns.hosts = ["127.0.0.1", "127.0.0.2"]
    with scripted([FINAL]) as one, scripted([FINAL], host="127.0.0.2", port=one.port) as two:
        with milkrun.Client(f"{dns.name}:{one.port}") as client:
            for _ in range(2000):
                client.solve(DAY)
                if min(len(one.requests), len(two.requests)) >= 5:
                    break
    assert min(len(one.requests), len(two.requests)) >= 5


def test_a_solve_follows_a_rollout_to_a_replica_that_was_not_there_before(dns):
    dns.hosts = ["127.0.0.1"]
    with scripted([plan(9), Hang()]) as old, scripted([FINAL], host="127.0.0.2", port=old.port) as new:
        with milkrun.Client(f"{dns.name}:{old.port}", retries=8) as client:
            stream = client.stream(DAY, time_limit=600)
            next(stream)
            dns.hosts = ["127.0.0.2"]
            old.stop()
            assert [response.solution.cost.total for response in stream] == [5]
    assert new.requests[0].initial_routes[0].customer_ids == list("abc")
