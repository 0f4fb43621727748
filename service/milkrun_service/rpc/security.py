"""Bearer tokens and TLS. Their files are read again as they change, so secrets rotate without a restart."""

import hashlib
import hmac
import ssl
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import grpc

from milkrun_service.logs import log
from milkrun_service.settings import Settings, SettingsError

_REREAD_SECONDS = 1.0


class Tokens:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._digests = self._load()
        self._loaded = time.monotonic()
        self._complaint = ""

    def admit(self, metadata: Iterable[tuple[str, Any]] | None, *, bare: bool = False) -> bool:
        """With `bare`, the word Bearer may be left out, as openrouteservice's clients do."""
        self._refresh()
        header = dict(metadata or ()).get("authorization", "")
        scheme, _, token = header.partition(" ")
        if bare and scheme.lower() != "bearer":
            scheme, token = "bearer", header
        offered = _digest(token.strip().encode(errors="replace"))
        # Digests of one length, all compared, so that the time taken says nothing about any token.
        matches = [hmac.compare_digest(offered, digest) for digest in self._digests]
        return scheme.lower() == "bearer" and any(matches)

    def _refresh(self) -> None:
        if time.monotonic() - self._loaded >= _REREAD_SECONDS:
            self._loaded = time.monotonic()
            try:
                self._digests, self._complaint = self._load(), ""
            except SettingsError as error:
                if str(error) != self._complaint:
                    log.warning("tokens_not_reloaded", cause=str(error), detail="the earlier tokens stay in force")
                self._complaint = str(error)

    def _load(self) -> list[bytes]:
        lines = _read(self._file, "--token-file").removeprefix(b"\xef\xbb\xbf").splitlines()
        if digests := [_digest(token) for line in lines if (token := line.strip()) and not token.startswith(b"#")]:
            return digests
        raise SettingsError(f"{self._file} (--token-file) holds no token")


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


class Certificates:
    def __init__(self, chain: Path, key: Path, client_ca: Path | None) -> None:
        self._chain, self._key, self._client_ca = chain, key, client_ca
        self._seen = self._contents()
        self._context = self._load()

    def credentials(self) -> grpc.ServerCredentials:
        return grpc.dynamic_ssl_server_credentials(
            _configuration(*self._seen),
            self._renewed,  # type: ignore[arg-type]
            require_client_authentication=self._client_ca is not None,
        )

    def ssl_context(self) -> ssl.SSLContext:
        """For HTTP. Each connection gets the newest files that can be used.

        Switching within the handshake would be too late: the first context's saved sessions would still be resumed.
        """

        def newest() -> ssl.SSLContext:
            self._reload()
            return self._context

        class Renewing(ssl.SSLContext):
            def wrap_bio(self, *arguments: Any, **keywords: Any) -> ssl.SSLObject:
                return newest().wrap_bio(*arguments, **keywords)

        return Renewing(ssl.PROTOCOL_TLS_SERVER)

    def _renewed(self) -> grpc.ServerCertificateConfiguration | None:
        """gRPC asks before each handshake. None keeps the certificates in use."""
        return _configuration(*self._seen) if self._reload() else None

    def _reload(self) -> bool:
        try:
            if (contents := self._contents()) == self._seen:
                return False
            self._seen = contents
            self._context = self._load()
        except SettingsError as error:
            log.warning("certificates_not_reloaded", cause=str(error))
            return False
        log.info("certificates_reloaded")
        return True

    def _contents(self) -> tuple[bytes, bytes, bytes | None]:
        client_ca = _read(self._client_ca, "--tls-client-ca") if self._client_ca else None
        return _read(self._key, "--tls-key"), _read(self._chain, "--tls-cert"), client_ca

    def _load(self) -> ssl.SSLContext:
        """Also a check for gRPC, which would report a bad certificate only as a failure to bind."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        # A resumed session would outlive its client's certificate.
        context.options |= ssl.OP_NO_TICKET
        context.num_tickets = 0
        try:
            context.load_cert_chain(self._chain, self._key, password="")
        except OSError:
            raise SettingsError("--tls-cert and --tls-key are not a PEM certificate and its unencrypted key") from None
        if self._client_ca:
            try:
                context.load_verify_locations(self._client_ca)
            except OSError:
                raise SettingsError(f"{self._client_ca} (--tls-client-ca) holds no PEM certificate") from None
            context.verify_mode = ssl.CERT_REQUIRED
        return context


def _configuration(key: bytes, chain: bytes, client_ca: bytes | None) -> grpc.ServerCertificateConfiguration:
    return grpc.ssl_server_certificate_configuration([(key, chain)], client_ca)


def certificates(settings: Settings) -> Certificates | None:
    """Each port needs its own, since they remember which files that port has seen."""
    if settings.tls_cert is None or settings.tls_key is None:
        return None
    return Certificates(settings.tls_cert, settings.tls_key, settings.tls_client_ca)


def _read(file: Path, flag: str) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise SettingsError(f"cannot read {file} ({flag}): {error.strerror}") from None
