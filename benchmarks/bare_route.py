"""The peer over HTTP: a FastAPI route that validates the same body, and does nothing else."""

from __future__ import annotations

import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict

app = FastAPI()


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    users: list[tuple[float, float]]
    capacities: list[int]


@app.post("/associate")
async def validate_only(body: Body) -> int:
    return len(body.users)


if __name__ == "__main__":
    uvicorn.run(
        app, port=int(sys.argv[-1]), access_log=False, server_header=False, proxy_headers=False
    )
