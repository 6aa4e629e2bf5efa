"""A network as text, kept with the state so that it can be carried over when the network's file is edited.

It holds the public fields of `Network` by name. One that is added later takes its default.
"""

import base64
import dataclasses
import json
import typing
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import cramjam
import numpy as np

from rtue_engine import Network

# These are large, and have no bearing on results.
_FOR_DISPLAY = ("geometry", "link_names")
_encoded: WeakKeyDictionary[Network, str] = WeakKeyDictionary()


def encode_network(network: Network) -> str:
    if network not in _encoded:
        text = json.dumps(_plain(network), separators=(",", ":"))
        _encoded[network] = base64.b64encode(bytes(cramjam.zstd.compress(text.encode()))).decode()
    return _encoded[network]


def decode_network(text: str) -> Network:
    network: Network = _built(json.loads(bytes(cramjam.zstd.decompress(base64.b64decode(text)))), Network)
    _encoded[network] = text
    return network


def _plain(value: Any) -> Any:
    if isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray):
        return {"array": value.ravel().tolist(), "dtype": value.dtype.str, "shape": value.shape}
    if names := _field_names(type(value)):
        return {"fields": {name: _plain(getattr(value, name)) for name in names if name not in _FOR_DISPLAY}}
    if isinstance(value, Mapping):
        return {"items": _plain(list(value.items()))}
    if isinstance(value, frozenset):
        return {"members": _plain(sorted(value))}
    if isinstance(value, tuple | list):
        return [_plain(member) for member in value]
    return value.item() if isinstance(value, np.generic) else value


def _built(plain: Any, hint: Any) -> Any:
    match plain:
        case {"array": values, "dtype": dtype, "shape": shape}:
            return np.array(values, dtype).reshape(shape)
        case {"fields": fields}:
            kind = _record_in(hint)
            hints = typing.get_type_hints(kind)
            return kind(**{name: _built(value, hints[name]) for name, value in fields.items()})
        case {"items": items}:
            return dict(_built(items, hint))
        case {"members": members}:
            return frozenset(_built(members, hint))
        case list():
            return tuple(_built(member, hint) for member in plain)
    return plain


def _record_in(hint: Any) -> Any:
    if _field_names(hint):
        return hint
    return next(filter(None, map(_record_in, typing.get_args(hint))), None)


def _field_names(kind: Any) -> tuple[str, ...]:
    """Of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return getattr(kind, "_fields", ())
