"""Pressing a running monitor's buttons. It imports little, so that a physical button answers quickly."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit
from urllib.request import Request

from ...core.errors import LatentwalkError
from ..addresses import direct_opener
from ..store.folder import MONITOR_HEADER, Endpoint
from ..store.folder import NoMonitorError as NoMonitorError

TIMEOUT_S = 10.0


def ask(endpoint: Endpoint, path: str, fields: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """GET `/api/PATH`, or with `fields` POST it. The answer is the monitor's status."""
    headers = {"Content-Type": "application/json"}
    if endpoint.token:
        headers["Authorization"] = f"Bearer {endpoint.token}"
    if endpoint.monitor_key:
        headers[MONITOR_HEADER] = endpoint.monitor_key
    try:
        body = None if fields is None else json.dumps(fields).encode()
        request = Request(f"{endpoint.url}/api/{path}", body, headers)
        with direct_opener(urlsplit(endpoint.url).hostname or "").open(
            request, timeout=TIMEOUT_S
        ) as response:
            status, answer = response.status, json.loads(response.read(1 << 23))
    except (OSError, HTTPException, ValueError):
        status, answer = 0, None
    if (
        status == HTTPStatus.MISDIRECTED_REQUEST
        or not isinstance(answer, dict)
        or not answer.keys() & {"error", "alarm"}
    ):
        raise NoMonitorError(
            f"The monitor does not answer at {endpoint.url}, so nothing was done. Start `latentwalk run`."
        )
    if status != HTTPStatus.OK:
        raise LatentwalkError(str(answer.get("error")))
    return answer
