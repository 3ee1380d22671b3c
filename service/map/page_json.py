"""Entries as JSON that a browser reads without loss."""

from __future__ import annotations

from typing import Any

import orjson

_LARGEST_EXACT = 2**53 - 1  # JavaScript rounds whole numbers beyond this
_OPTIONS = orjson.OPT_NON_STR_KEYS | orjson.OPT_STRICT_INTEGER


def for_the_page(value: Any) -> bytes:
    """Ids that are too large become text, which names the same user or station."""
    try:
        return orjson.dumps(value, option=_OPTIONS)
    except orjson.JSONEncodeError:
        return orjson.dumps(_made_safe(value))


def _made_safe(value: Any) -> Any:
    if isinstance(value, dict):
        return {_made_safe(str(key)): _made_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_made_safe, value))
    if isinstance(value, str):  # a file can hold half a surrogate pair, which is no UTF-8
        return value.encode(errors="replace").decode()
    return str(value) if isinstance(value, int) and abs(value) > _LARGEST_EXACT else value
