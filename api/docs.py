"""The OpenAPI document's security schemes, and /docs under a policy without inline scripts."""

import base64
import hashlib
import re
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

from barstress.api.access import OPEN_PATHS
from barstress.api.replies import POLICY

# Where fastapi-offline serves Swagger UI.
STATIC = "static-offline-docs"
SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "From `barstress keys add`"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}


def add_docs(app: FastAPI) -> None:
    describe_routes = app.openapi

    def describe() -> dict[str, Any]:
        document = describe_routes()
        document["components"]["securitySchemes"] = SCHEMES
        keyed: list[dict[str, list[str]]] = [{name: []} for name in SCHEMES]
        for path, operations in document["paths"].items():
            for operation in operations.values():
                operation["security"] = [*keyed, {}] if OPEN_PATHS.fullmatch(path) else keyed
        return document

    app.openapi = describe  # type: ignore[method-assign]

    page = get_swagger_ui_html(
        openapi_url="openapi.json",
        title="barstress API",
        swagger_js_url=f"{STATIC}/swagger-ui-bundle.js",
        swagger_css_url=f"{STATIC}/swagger-ui.css",
        swagger_favicon_url=f"{STATIC}/favicon.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
    hashes = [
        f"'sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}'"
        for script in re.findall(rb"<script>(.*?)</script>", page.body, re.S)
    ]
    policy = POLICY.replace("script-src", " ".join(["script-src", *hashes]))

    @app.get("/docs", include_in_schema=False)
    async def show_docs() -> HTMLResponse:
        return HTMLResponse(page.body, headers={"Content-Security-Policy": policy})
