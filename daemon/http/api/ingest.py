"""POST /v1/messages."""

import asyncio
import codecs
import io
from collections import defaultdict
from collections.abc import Collection

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ...errors import ServiceError
from ...live.inbox import SOURCE
from ...wire.inbound_lines import Batch, Verdict
from ...wire.limits import MAX_BODY_BYTES, MAX_BODY_LINES, MAX_BODY_S, MAX_OPEN_BODY_BYTES
from ...wire.messages import glance, network_of
from ..body import TOO_LARGE, UNSOUND, Unpacker
from ..context import Backend, json_response, named_view, refuse

_MOST_REASONS = 1000
# What a waiting request costs besides its body.
_REQUEST_BYTES = 2**15


class Ingest:
    def __init__(self, daemon: Backend) -> None:
        self._daemon = daemon
        self._open_bytes = 0

    async def post(self, request: web.Request) -> web.Response:
        named = (
            named_view(request).name if "network" in request.query or len(self._daemon.views) == 1 else None
        )
        body = bytearray()
        self._open_bytes += _REQUEST_BYTES
        try:
            await self._read(request, body)
            batches, verdict = await asyncio.to_thread(_split, body, named, self._daemon.views)
            for each in await asyncio.gather(*map(self._daemon.transport.submit, batches, batches.values())):
                verdict.add(each)
        except ServiceError as error:
            raise refuse(web.HTTPServiceUnavailable, str(error), Retry_After="1") from None
        finally:
            self._open_bytes -= _REQUEST_BYTES + len(body)
        return self._answer(verdict)

    async def _read(self, request: web.Request, body: bytearray) -> None:
        unpacker = Unpacker(request)
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise refuse(web.HTTPRequestEntityTooLarge, TOO_LARGE)
        try:
            async with asyncio.timeout(MAX_BODY_S):
                async for chunk in request.content.iter_chunked(2**18):
                    body += (unpacked := unpacker.unpack(chunk))
                    self._open_bytes += len(unpacked)
                    if self._open_bytes > MAX_OPEN_BODY_BYTES:
                        raise ServiceError("too many messages are waiting; send these again shortly")
        except TimeoutError:
            raise refuse(web.HTTPRequestTimeout, f"the body took more than {MAX_BODY_S:g} s") from None
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            raise refuse(web.HTTPBadRequest, UNSOUND) from None
        unpacker.finish()
        if body.count(b"\n") > MAX_BODY_LINES:
            raise refuse(web.HTTPRequestEntityTooLarge, f"the body has more than {MAX_BODY_LINES:,} lines")

    def _answer(self, verdict: Verdict) -> web.Response:
        accepted, duplicate = verdict.count("accepted"), verdict.count("duplicate")
        first = sorted(verdict.rejections, key=lambda rejection: rejection.place)[:_MOST_REASONS]
        answer = {
            "accepted": accepted,
            "duplicate": duplicate,
            "rejected_count": len(verdict.rejections),
            "rejected": [{"line": rejection.place, "reason": rejection.reason} for rejection in first],
            "durable": self._daemon.durable,
        }
        if verdict.rejections and not accepted + duplicate:
            return json_response(answer | {"error": first[0].reason}, 400)
        return json_response(answer, 202 if self._daemon.transport.queues else 200)


def _split(body: bytearray, named: str | None, networks: Collection[str]) -> tuple[dict[str, Batch], Verdict]:
    """The lines by network, and a verdict on those that name none of them."""
    data = bytes(body).removeprefix(codecs.BOM_UTF8)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if data.startswith(b"\x1f\x8b"):
        raise refuse(web.HTTPBadRequest, "the body is gzip, so it needs the header Content-Encoding: gzip")
    # One object spread over several lines, as `jq` prints it, is one message.
    whole = data.lstrip().startswith((b"{\n", b"{\r")) and glance(data)
    lines: dict[str, list[bytes]] = defaultdict(list)
    places: dict[str, list[int]] = defaultdict(list)
    verdict = Verdict()
    for number, each in enumerate([data] if whole else io.BytesIO(data), start=1):
        if not (line := each.strip()):
            continue
        network = named or network_of(glance(line)) or "default"
        if network in networks:
            lines[network].append(line)
            places[network].append(number)
        else:
            reason = f"name one of the networks {', '.join(networks)}, in the message or in ?network="
            verdict.reject(Batch(SOURCE, [line], [number]).reject(0, reason))
    return {network: Batch(SOURCE, lines[network], places[network]) for network in lines}, verdict
