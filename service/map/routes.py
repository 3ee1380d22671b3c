"""The map page, and the two routes that only it uses. They are no part of the API."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse

from cellmatch.io.network import File, read_alone
from cellmatch.io.options import ReadOptions
from cellmatch.io.table import FileError, Role
from service.admission.estimates import Cost
from service.admission.waiting import TimeLimit
from service.context import context_of

STATIC_FOLDER = Path(__file__).parent / "static"
_MAX_UPLOAD_BYTES = 4 * 2**20
# At worst, whatever its size: a small file may unpack to a large table.
_READING_COST = Cost(seconds=2.0, memory_bytes=200_000_000)
_ONLY_OUR_OWN = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"

router = APIRouter(include_in_schema=False)


@router.get("/")
async def get_page() -> FileResponse:
    return FileResponse(
        STATIC_FOLDER / "index.html", headers={"Content-Security-Policy": _ONLY_OUR_OWN}
    )


@router.get("/map/stations")
async def get_stations(request: Request) -> list[dict[str, Any]]:
    return context_of(request).station_entries


@router.post("/map/files/{role}")
async def post_file(role: Role, request: Request) -> dict[str, Any]:
    """A file's entries, read as the command line reads them."""
    context = context_of(request)

    def read() -> dict[str, Any]:
        options = ReadOptions(may_mix_networks=True, most_bytes=4 * _MAX_UPLOAD_BYTES)
        listing = read_alone(File(f"{role} file", content), role, options)
        if listing.rated_stations:
            listing.account.notes.append("the map does not use rate columns")
        return {"entries": listing.entries, "notes": listing.notes}

    async with context.bodies.read(request, _MAX_UPLOAD_BYTES) as content:
        limit = TimeLimit(context.settings.associate_deadline_s)
        try:
            return await context.scheduler.run(read, _READING_COST, request, limit)
        except FileError as error:
            raise HTTPException(422, str(error)) from None
