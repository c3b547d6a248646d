"""One shape for every error."""

import logging
from http import HTTPStatus
from typing import Any, get_args

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from barstress.db.database import BusyError, DatabaseError
from barstress.db.errors import DamagedDataError
from barstress.flows.workspace import NotFoundError
from barstress.models.calculators.catalogue import MODELS
from barstress.models.errors import InputError, describe_problem

log = logging.getLogger("barstress.api")


class Problem(BaseModel):
    error: str = Field(description="A fixed code, such as not_found or invalid_input")
    detail: str = Field(description="The place, the cause and the fix")


PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "The request cannot be served as it stands"},
    "5XX": {"model": Problem, "description": "The server or its database failed"},
}


def problem(status: int, detail: str, headers: Any = None) -> JSONResponse:
    codes = {413: "too_large", 422: "invalid_input"}
    code = codes.get(status) or HTTPStatus(status).phrase.lower().replace(" ", "_")
    text = detail.encode(errors="backslashreplace").decode()
    return JSONResponse(Problem(error=code, detail=text).model_dump(), status, headers)


def database_problem(error: DatabaseError) -> JSONResponse:
    if isinstance(error, BusyError):
        return problem(503, str(error), {"Retry-After": "10"})
    log.error("%s", error)
    return problem(503, "The database cannot be reached. The server's log says why.")


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def http(_: Request, error: HTTPException) -> JSONResponse:
        is_bare = error.detail == HTTPStatus(error.status_code).phrase
        detail = f"{error.detail}. The routes are listed at /docs." if is_bare else error.detail
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(InputError)
    async def mistake(_: Request, error: InputError) -> JSONResponse:
        return problem(404 if isinstance(error, NotFoundError) else 422, str(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        if first["type"] == "json_invalid" or isinstance(first.get("input"), bytes):
            fix = "Send one JSON object, with the header Content-Type: application/json."
            return problem(422, f"The body is not JSON, or not declared as JSON. {fix}")
        model = MODELS.get(request.url.path.rpartition("/")[2])
        keys = list(model.inputs.model_fields) if model else _body_keys(request)
        lines = [
            ".".join(map(str, each["loc"][1:] or each["loc"]))[:100]
            + f": {describe_problem(each, keys)}"
            for each in error.errors()[:20]
        ]
        return problem(422, "\n".join(lines))

    @app.exception_handler(DamagedDataError)
    async def damaged(_: Request, error: DamagedDataError) -> JSONResponse:
        return JSONResponse(Problem(error="data_corrupt", detail=str(error)).model_dump(), 500)

    @app.exception_handler(DatabaseError)
    async def database(_: Request, error: DatabaseError) -> JSONResponse:
        return database_problem(error)


def _body_keys(request: Request) -> list[str]:
    """The fields of the route's JSON body, for suggesting one in place of an unknown field."""
    body = getattr(request.scope.get("route"), "body_field", None)
    declared = body.field_info.annotation if body else None
    kinds = (declared, *get_args(declared))
    return [key for kind in kinds for key in getattr(kind, "model_fields", ())]
