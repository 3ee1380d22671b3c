"""The bodies of requests, and how bytes become one."""

from __future__ import annotations

from codecs import BOM_UTF8
from typing import Annotated, Any

from pydantic import Field, Strict, TypeAdapter, ValidationError, with_config
from pydantic_core import from_json

from cellmatch.problem.errors import InvalidInputError, TooLargeError
from cellmatch.problem.limits import MAX_STATIONS
from cellmatch.problem.schema import CLOSED, AuditOptions, Problem, first_fault
from cellmatch.radio.profile import ONLY_CHANGES

# Parsed JSON takes up to a hundred bytes for each value, however short its text.
MAX_JSON_VALUES = 3_000_000
MAX_OBJECT_FIELDS = MAX_STATIONS  # one gain for each


@with_config(CLOSED)
class AssociateRequest(Problem, total=False):
    """Users, and the stations and rules unless they are the server's own."""

    model: Annotated[str, Field(max_length=255, description="A name from `GET /models`.")]
    repair: Annotated[bool, Strict(), Field(description="`false` gives the plain argmax.")]


@with_config(CLOSED)
class AuditRequest(AssociateRequest, AuditOptions, total=False):
    """The same as for `/associate`, and what to audit how."""


ASSOCIATE_REQUEST = TypeAdapter(AssociateRequest)
AUDIT_REQUEST = TypeAdapter(AuditRequest)


def parse(shape: TypeAdapter[Any], content: bytes) -> dict[str, Any]:
    """Bytes to checked fields. The parser itself refuses nesting beyond 200 levels."""
    if len(content) > MAX_JSON_VALUES and sum(map(content.count, b",[{")) > MAX_JSON_VALUES:
        raise TooLargeError((), f"the body may hold at most {MAX_JSON_VALUES:,} values", "too_long")
    content = content.removeprefix(BOM_UTF8)
    try:
        if len(content) > MAX_OBJECT_FIELDS and content.count(b":") > MAX_OBJECT_FIELDS:
            return dict(shape.validate_python(_narrow_document(content), context=ONLY_CHANGES))
        return dict(shape.validate_json(content, context=ONLY_CHANGES))
    except ValidationError as error:
        raise first_fault(error) from None


def _narrow_document(content: bytes) -> Any:
    """Pydantic reports every bad field of an object, and millions would take gigabytes."""
    try:
        document = from_json(content)
    except ValueError as error:
        raise InvalidInputError((), f"Invalid JSON: {error}", "json_invalid") from None
    waiting = [document]
    while waiting:
        value = waiting.pop()
        if type(value) is list:
            waiting += value
        elif type(value) is dict:
            if len(value) > MAX_OBJECT_FIELDS:
                message = f"an object may have at most {MAX_OBJECT_FIELDS:,} fields"
                raise TooLargeError((), message, "too_long")
            waiting += value.values()
    return document
