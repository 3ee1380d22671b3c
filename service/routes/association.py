"""The API: parse → snapshot → the library → reply."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import Any

import orjson
from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from cellmatch.association import associate
from cellmatch.auditing import Case, prepare
from cellmatch.prediction.loading import DEFAULT_MODEL
from cellmatch.problem.results import Answer, Optimum
from cellmatch.problem.snapshot import Snapshot
from service.admission.bodies import CLIENT_LEFT, SMALL_BODY_BYTES
from service.context import Context, context_of
from service.decoding import (
    ASSOCIATE_REQUEST,
    AUDIT_REQUEST,
    ModelEntry,
    ModelList,
    Refusal,
    Status,
    parse,
)
from service.refusals import JSON, try_later
from service.routes.openapi import REFUSALS, UNAUTHORIZED, request_body
from service.telemetry import metrics

# Up to about half a millisecond of work, a thread would cost more than it frees.
_MOST_LINKS_ON_THE_LOOP = 1024
_NO_MODEL = "the model could not be loaded (see /models); /associate/optimal answers without one"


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
    content = await context.intake.body(request)
    if len(content) <= SMALL_BODY_BYTES:
        fields, snapshot = _problem(context, content)
    else:
        fields, snapshot = await context.intake.in_thread(
            partial(_problem, context, content), len(content)
        )
    if (model := context.model(fields)) is None:
        raise try_later(_NO_MODEL)
    solve = partial(associate, snapshot, model=model, repair=fields.get("repair", True))
    is_small = len(snapshot.user_ids) * len(snapshot.station_ids) <= _MOST_LINKS_ON_THE_LOOP
    answer = solve() if is_small else await context.intake.in_thread(solve, len(content))
    context.ledger.later(metrics.count_answer, answer)
    context.shadow.consider(snapshot, answer)
    return Response(orjson.dumps(vars(answer)), media_type=JSON)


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
    content = await context.intake.body(request)
    context.audits.refuse_if_full()
    case = await context.intake.in_thread(partial(_case, context, content), len(content))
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


@router.get("/healthz", summary="The process is alive")
async def get_health() -> Status:
    return Status(status="ok")


@router.get(
    "/readyz",
    summary="A model is loaded and warm",
    responses={503: {"model": Refusal, "description": "No model could be loaded."}},
)
async def get_readiness(request: Request) -> Status:
    if not context_of(request).registry.models:
        raise try_later(_NO_MODEL)
    return Status(status="ready")


@router.get("/models", summary="The models, and how each was made", responses=UNAUTHORIZED)
async def get_models(request: Request) -> ModelList:
    registry = context_of(request).registry
    entries = [
        ModelEntry(
            name=m.name,
            version=m.version,
            predicts_rates=m.predicts_rates,
            bundle=m.bundle.metadata,
        )
        for m in registry.models.values()
    ]
    return ModelList(default=DEFAULT_MODEL, models=entries, rejected=registry.rejected)


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    response_class=Response,
    responses=UNAUTHORIZED | {200: {"content": {"text/plain": {}}}},
)
async def get_metrics(request: Request) -> Response:
    context_of(request).ledger.settle()
    return Response(await asyncio.to_thread(metrics.exposition), media_type=CONTENT_TYPE_LATEST)
