"""Unpacking a request's body. aiohttp would do it, but takes gzip that is cut short for the whole."""

import zlib

from aiohttp import web

from ..wire.limits import MAX_BODY_BYTES
from .context import refuse

_GZIP, _ZLIB, _BARE = 16 + zlib.MAX_WBITS, zlib.MAX_WBITS, -zlib.MAX_WBITS
TOO_LARGE = f"the body is larger than {MAX_BODY_BYTES:,} bytes unpacked; send it in parts"
UNSOUND = "the body is cut short, or not in its Content-Encoding"
# Gzip files may be joined end to end, but a body of nothing but tiny ones would hold the event loop up.
_MOST_MEMBERS = 10_000


class Unpacker:
    def __init__(self, request: web.Request) -> None:
        self._encoding = request.headers.get("Content-Encoding", "identity").strip().lower() or "identity"
        if self._encoding not in ("identity", "gzip", "x-gzip", "deflate"):
            reason = "Content-Encoding must be gzip or deflate, or be left out"
            raise refuse(web.HTTPUnsupportedMediaType, reason, Accept_Encoding="gzip, deflate")
        self._member: zlib._Decompress | None = None
        self._members = 0
        self._room = MAX_BODY_BYTES

    def unpack(self, chunk: bytes) -> bytes:
        if self._encoding == "identity":
            return self._counted(chunk)
        pieces = []
        while chunk:
            if self._member is None or self._member.eof:
                self._member = self._next_member(chunk[0])
            try:
                pieces.append(self._counted(self._member.decompress(chunk, self._room + 1)))
            except zlib.error:
                raise refuse(web.HTTPBadRequest, UNSOUND) from None
            chunk = self._member.unused_data
        return b"".join(pieces)

    def finish(self) -> None:
        if self._member is not None and not self._member.eof:
            raise refuse(web.HTTPBadRequest, UNSOUND)

    def _next_member(self, first_byte: int) -> "zlib._Decompress":
        self._members += 1
        if self._members > _MOST_MEMBERS:
            raise refuse(web.HTTPRequestEntityTooLarge, f"the body joins more than {_MOST_MEMBERS:,} files")
        if self._encoding != "deflate":
            return zlib.decompressobj(_GZIP)
        # Some clients leave out the zlib header that "deflate" calls for.
        return zlib.decompressobj(_ZLIB if first_byte & 0xF == zlib.DEFLATED else _BARE)

    def _counted(self, data: bytes) -> bytes:
        self._room -= len(data)
        if self._room < 0:
            raise refuse(web.HTTPRequestEntityTooLarge, TOO_LARGE)
        return data
