"""OpenTelemetry tracing: one span for each call, under the caller's trace. Needs the `tracing` extra."""

from collections.abc import Mapping
from typing import Any

import grpc
from opentelemetry import propagate
from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import SERVICE_NAME, OTELResourceDetector, Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace import Span, SpanKind, StatusCode, format_trace_id

from milkrun_service.methods import SERVICE

_EXPORT_SECONDS = 2
"""Short, so that a collector that is down cannot hold up the server's exit."""
_SERVER_FAULTS = ("UNKNOWN", "DEADLINE_EXCEEDED", "INTERNAL", "UNAVAILABLE")


class Tracing:
    def __init__(self, endpoint: str) -> None:
        name = OTELResourceDetector().detect().attributes.get(SERVICE_NAME) or "milkrun"
        resource = Resource.create({SERVICE_NAME: name})
        self._provider = TracerProvider(resource=resource, shutdown_on_exit=False)
        self._provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter(endpoint, timeout=_EXPORT_SECONDS)))
        self._tracer = self._provider.get_tracer("milkrun")

    def begin(self, method: str, headers: Mapping[str, Any], http_path: str | None) -> Span:
        name = f"{SERVICE}/{method}"
        attributes = {"rpc.system.name": "http" if http_path else "grpc", "rpc.method": name}
        return self._tracer.start_span(name, propagate.extract(headers), SpanKind.SERVER, attributes)

    def finish(self, span: Span, code: grpc.StatusCode, facts: Mapping[str, Any]) -> str:
        """Returns the trace's id."""
        span.set_attributes({f"milkrun.{name}": value for name, value in facts.items()})
        span.set_attribute("rpc.status_code", code.name)
        if code.name in _SERVER_FAULTS:
            span.set_attribute("error.type", code.name)
            span.set_status(StatusCode.ERROR)
        span.end()
        return format_trace_id(span.get_span_context().trace_id)

    def close(self) -> None:
        self._provider.shutdown()
