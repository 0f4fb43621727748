"""Lets browser pages from the listed origins read the answers. They still need whatever token any caller does."""

from aiohttp import web

_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, X-Request-Id, Traceparent, Tracestate",
    "Access-Control-Max-Age": "600",
}


class Cors:
    def __init__(self, origins: frozenset[str]) -> None:
        self._origins = origins

    def is_preflight(self, request: web.BaseRequest) -> bool:
        return request.method == "OPTIONS" and self._allows(request)

    def preflight(self) -> web.Response:
        """Browsers send no token with it."""
        return web.Response(status=204, headers=_PREFLIGHT)

    def headers(self, request: web.BaseRequest) -> dict[str, str]:
        if not self._allows(request):
            return {"Vary": "Origin"} if self._origins else {}
        return {
            "Vary": "Origin",
            "Access-Control-Allow-Origin": "*" if "*" in self._origins else request.headers["Origin"],
            "Access-Control-Expose-Headers": "Retry-After, X-Request-Id",
        }

    def _allows(self, request: web.BaseRequest) -> bool:
        return "Origin" in request.headers and not self._origins.isdisjoint(("*", request.headers["Origin"]))
