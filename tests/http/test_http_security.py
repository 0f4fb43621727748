"""The HTTP port has the gRPC port's tokens and certificates."""

import contextlib
import copy
import socket
import ssl
from types import SimpleNamespace

import pytest
import trustme
from test_http_calls import VROOM

from benchmarks.http_replica import HttpReplica
from benchmarks.replica import wait_for


def issue(authority, folder):
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "identity")
    authority.cert_pem.write_to_path(folder / "ca")


def caller(server, trusting, known_to=None):
    other = copy.copy(server)
    other.tls = ssl.create_default_context(cadata=trusting.cert_pem.bytes().decode())
    if known_to:
        known_to.issue_cert("backend.test").configure_cert(other.tls)
    return other


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secrets"), trustme.CA()
    issue(authority, folder)
    (folder / "tokens").write_text("s3cret\n")
    files = {"--tls-cert": "identity", "--tls-key": "identity", "--tls-client-ca": "ca", "--token-file": "tokens"}
    with HttpReplica("--workers", 1, *(f"{flag}={folder / name}" for flag, name in files.items())) as server:
        yield SimpleNamespace(server=caller(server, authority, authority), folder=folder, authority=authority)


@pytest.mark.parametrize("header", ["Bearer s3cret", "s3cret"])
def test_a_listed_token_is_served_with_or_without_its_scheme(secured, header):
    assert secured.server.call("/optimization", VROOM, {"Authorization": header}).json["code"] == 0
    assert "s3cret" not in "".join(secured.server.lines)


@pytest.mark.parametrize("header", [None, "", "Bearer", "s3cre", "Basic s3cret", "\xe9"])
def test_any_other_token_is_refused(secured, header):
    reply = secured.server.call("/v1/solve", {}, {} if header is None else {"Authorization": header})
    assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_health_needs_no_token(secured):
    assert secured.server.call("/health").status == 200


def test_a_client_needs_a_certificate_from_the_right_authority(secured):
    for known_to in (None, trustme.CA()):
        with pytest.raises(OSError):
            caller(secured.server, secured.authority, known_to).call("/health")


def test_new_certificates_take_effect_at_the_next_handshake(secured):
    issue(new := trustme.CA(), secured.folder)
    try:
        assert caller(secured.server, new, new).call("/health").status == 200
        with pytest.raises(OSError):
            caller(secured.server, new, secured.authority).call("/health")
    finally:
        issue(secured.authority, secured.folder)


GREETINGS = {
    "http_listen": ("http/1.1", b"GET /health HTTP/1.1\r\nHost: x\r\n\r\n"),
    "listen": ("h2", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"),
}


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=lambda each: each.name)
@pytest.mark.parametrize("port", GREETINGS)
def test_a_saved_session_does_not_outlive_its_client_authority(secured, port, version):
    protocol, greeting = GREETINGS[port]
    context = caller(secured.server, secured.authority, secured.authority).tls
    context.maximum_version = version
    context.set_alpn_protocols([protocol])

    def visit(session=None):
        address = secured.server.event("starting")[port].split(":")
        with socket.create_connection(address, 60) as plain:
            with context.wrap_socket(plain, server_hostname="127.0.0.1", session=session) as connection:
                connection.sendall(greeting)
                if not connection.recv(1000):
                    raise ConnectionResetError
                saved = connection.session
                # A session counts as saved only after an orderly close.
                with contextlib.suppress(OSError):
                    connection.unwrap()
                return saved

    session = visit(visit())
    trustme.CA().cert_pem.write_to_path(secured.folder / "ca")
    try:
        with pytest.raises(OSError):
            visit(session)
    finally:
        secured.authority.cert_pem.write_to_path(secured.folder / "ca")


def test_an_emptied_token_file_leaves_the_tokens_in_force_with_a_warning(secured):
    def status():
        return secured.server.call("/", VROOM, {"Authorization": "s3cret"}).status

    (secured.folder / "tokens").write_text("")
    [warning] = wait_for(lambda: status() and secured.server.events("tokens_not_reloaded"))
    assert "holds no token" in warning["cause"] and status() == 200
