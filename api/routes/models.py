from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from barstress.api.paging import Page
from barstress.api.threads import in_lane
from barstress.flows.assess.flags import FLAGS
from barstress.flows.workspace import NotFoundError
from barstress.models.calculators.catalogue import MODELS, Model, find_model
from barstress.models.errors import InputError

router = APIRouter(prefix="/v1", tags=["models"])


class ModelRow(BaseModel):
    name: str
    summary: str
    inputs: dict[str, Any] = Field(description="A JSON Schema")
    result: dict[str, Any] = Field(description="A JSON Schema")


@router.get("/models")
@cache
def list_models() -> Page[ModelRow]:
    rows = [
        ModelRow(
            name=m.name,
            summary=m.summary,
            inputs=m.inputs.model_json_schema(),
            result=m.result.model_json_schema(),
        )
        for m in MODELS.values()
    ]
    return Page(items=rows, next=None)


@router.get("/flags")
def list_flags() -> dict[str, str]:
    """Every flag of a crack's row, in plain words."""
    return FLAGS


def _typed_route(model: Model) -> Callable[[Any], Awaitable[BaseModel]]:
    async def evaluate(inputs: Any) -> BaseModel:
        return await in_lane("models", model.function, inputs)

    evaluate.__annotations__ = {"inputs": model.inputs, "return": model.result}
    return evaluate


for _model in MODELS.values():
    router.post(f"/models/{_model.name}", name=_model.name, summary=_model.summary)(
        _typed_route(_model)
    )


@router.post("/models/{name}")
async def evaluate_model(name: str, inputs: dict[str, Any]) -> dict[str, Any]:
    """Any model by its name. The routes above state each one's inputs and result."""
    try:
        model = find_model(name)
    except InputError as error:
        raise NotFoundError(str(error)) from None
    return (await in_lane("models", model.evaluate, inputs)).model_dump()
