"""gzip for answers. aiohttp's own holds an event back until more follow."""

import asyncio
import re
import zlib

from aiohttp import web

_LEVEL = 5
_GZIP = 16 + zlib.MAX_WBITS
_LEAST_BYTES = 1024
_MOST_BYTES_ON_THE_LOOP = 32 * 1024


class Encoder:
    """Sets the response's headers, and encodes its body piece by piece, so that each can be read as it arrives."""

    def __init__(self, request: web.BaseRequest, response: web.StreamResponse) -> None:
        self._compressor = zlib.compressobj(_LEVEL, wbits=_GZIP) if _accepts_gzip(request) else None
        response.headers.add("Vary", "Accept-Encoding")
        if self._compressor:
            response.headers["Content-Encoding"] = "gzip"

    async def encode(self, data: bytes, is_last: bool = False) -> bytes:
        if (compressor := self._compressor) is None:
            return data

        def work() -> bytes:
            return compressor.compress(data) + compressor.flush(zlib.Z_FINISH if is_last else zlib.Z_SYNC_FLUSH)

        return work() if len(data) <= _MOST_BYTES_ON_THE_LOOP else await asyncio.to_thread(work)


async def compress(request: web.BaseRequest, response: web.StreamResponse) -> None:
    """For a response that is whole."""
    if isinstance(response, web.Response) and isinstance(response.body, bytes) and len(response.body) >= _LEAST_BYTES:
        response.body = await Encoder(request, response).encode(response.body, is_last=True)


def _accepts_gzip(request: web.BaseRequest) -> bool:
    codings = ",".join(request.headers.getall("Accept-Encoding", ())).lower().replace(" ", "").split(",")
    return any(re.fullmatch(r"gzip(;q=(?!0(\.0*)?$).*)?", each) for each in codings)
