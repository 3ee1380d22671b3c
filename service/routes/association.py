"""The API: parse → snapshot → the library → reply."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Any

import orjson
from fastapi import APIRouter, HTTPException, Request, Response

from cellmatch.association import associate
from cellmatch.auditing import Case, prepare
from cellmatch.problem.results import Answer, Optimum
from cellmatch.problem.snapshot import Snapshot
from service.admission.bodies import CLIENT_LEFT, SMALL_BODY_BYTES
from service.context import Context, context_of
from service.decoding import ASSOCIATE_REQUEST, AUDIT_REQUEST, parse
from service.refusals import JSON, no_model
from service.routes.openapi import REFUSALS, request_body
from service.routes.replies import Refusal
from service.telemetry import metrics

# Up to about half a millisecond of work, a thread would cost more than it frees.
_MOST_LINKS_ON_THE_LOOP = 1024


router = APIRouter()


@router.post(
    "/associate",
    summary="Which station each user should attach to",
    response_model=Answer,
    responses=REFUSALS,
    openapi_extra=request_body("AssociateRequest"),
)
async def post_associate(request: Request) -> Response:
    """The association that is best under the rates that the model predicts."""
    context = context_of(request)
    content = await context.bodies.body(request)
    if len(content) <= SMALL_BODY_BYTES:
        fields, snapshot = _problem(context, content)
    else:
        fields, snapshot = await context.bodies.in_thread(
            partial(_problem, context, content), len(content)
        )
    if (model := context.model(fields)) is None:
        raise no_model()
    solve = partial(associate, snapshot, model=model, repair=fields.get("repair", True))
    is_small = len(snapshot.user_ids) * len(snapshot.station_ids) <= _MOST_LINKS_ON_THE_LOOP
    answer = solve() if is_small else await context.bodies.in_thread(solve, len(content))
    context.batcher.later(metrics.count_answer, answer)
    context.shadow.consider(snapshot, answer)
    return Response(orjson.dumps(answer.to_dict()), media_type=JSON)


def _problem(context: Context, content: bytes) -> tuple[dict[str, Any], Snapshot]:
    fields = parse(ASSOCIATE_REQUEST, content)
    return fields, context.snapshot(fields)


@router.post(
    "/associate/optimal",
    summary="The exact optimum, its proof, and an audit",
    response_model=Optimum,
    responses=REFUSALS | {504: {"model": Refusal, "description": "Past the audit deadline."}},
    openapi_extra=request_body("AuditRequest"),
)
async def post_optimal(request: Request) -> Response:
    """Solves exactly under the full radio model, and judges `association` or the fast answer."""
    context = context_of(request)
    content = await context.bodies.body(request)
    context.audits.refuse_if_full()
    case = await context.bodies.in_thread(partial(_case, context, content), len(content))
    audit = asyncio.ensure_future(context.audits.run(case))
    client_left = asyncio.ensure_future(request.receive())  # after the body, only that can come
    try:
        await asyncio.wait([audit, client_left], return_when=asyncio.FIRST_COMPLETED)
        if not audit.done():
            raise HTTPException(CLIENT_LEFT, "the client left")
        return Response(audit.result(), media_type=JSON)
    finally:
        audit.cancel()
        client_left.cancel()


def _case(context: Context, content: bytes) -> Case:
    fields = parse(AUDIT_REQUEST, content)
    most_work = context.settings.max_audit_work
    return prepare(context.snapshot(fields), fields, context.model(fields), most_work=most_work)
