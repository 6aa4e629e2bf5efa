"""Decoding a request for what-if plans."""

import codecs

import orjson

from rtue_engine import Demand, Incident, MessageError, Plan
from rtue_engine.foresight.what_if import DEFAULT_HORIZON_S, MAX_PLANS

from .messages import Checker, Decoder, parse, read_id

MAX_PLAN_MESSAGES = 1000


def read_plans(body: bytes, checker: Checker, network: str, now: float) -> tuple[list[Plan], float]:
    """The plans and the horizon. A message with no time is for `now`."""
    fields = parse(body.removeprefix(codecs.BOM_UTF8))
    _require_only(fields, "the request", "horizon_s", "plans")
    horizon_s, plans = fields.get("horizon_s"), fields.get("plans")
    if horizon_s is not None and type(horizon_s) not in (int, float):
        raise MessageError("horizon_s must be a number of seconds")
    if type(plans) is not list or len(plans) > MAX_PLANS:
        raise MessageError(f"plans must be an array of at most {MAX_PLANS} objects")
    decoder, read = Decoder(checker, network), []
    for number, plan in enumerate(plans, start=1):
        try:
            read.append(_plan(plan, f"plan {number}", decoder, now))
        except MessageError as error:
            raise MessageError(f"plan {number}: {error}") from None
    return read, DEFAULT_HORIZON_S if horizon_s is None else float(horizon_s)


def _plan(fields: object, default_name: str, decoder: Decoder, now: float) -> Plan:
    if type(fields) is not dict:
        raise MessageError("it must be an object with a name and messages")
    _require_only(fields, "a plan", "name", "messages")
    name, listed = read_id("name", fields.get("name", default_name)), fields.get("messages", [])
    if type(listed) is not list or len(listed) > MAX_PLAN_MESSAGES:
        raise MessageError(f"messages must be an array of at most {MAX_PLAN_MESSAGES:,} objects")
    messages = []
    for number, each in enumerate(listed, start=1):
        if type(each) is not dict or each.get("type") not in ("incident", "demand"):
            raise MessageError(f"message {number} must be an object whose type is incident or demand")
        try:
            message = decoder.decode(
                orjson.dumps(each if each.get("time") is not None else each | {"time": now})
            ).message
        except MessageError as error:
            raise MessageError(f"message {number}: {error}") from None
        assert isinstance(message, Incident | Demand)
        messages.append(message)
    return Plan(name, messages)


def _require_only(fields: dict[str, object], owner: str, *known: str) -> None:
    """A misspelt field would otherwise give a plan that does nothing, and looks harmless."""
    if unknown := [name for name in fields if name not in known]:
        raise MessageError(f"{owner} has {' and '.join(known)}, not {unknown[0][:60]!r}")
