"""Receive a monitor's alerts, each once, with the standard library alone.

    python examples/webhook_receiver.py 8080
    latentwalk run --source replay://walk.csv --webhook http://127.0.0.1:8080/

It listens on this machine only. To reach it from another, put it behind HTTPS and check a secret header.
"""

import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

URGENT = ("fall", "help", "alarm_escalated")
MAX_BYTES = 1_000_000
#: A real receiver keeps these on disk, so that it still knows them after a restart.
handled_ids: set[str] = set()


def act_on(alert: dict[str, Any]) -> None:
    """Put your pager or nurse-call system here. Pass on types that you do not know: releases add some."""
    level = "URGENT" if alert["type"] in URGENT else "notice"
    print(level, json.dumps([alert["type"], alert.get("monitor"), alert.get("at")]), flush=True)


class Handler(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self) -> None:
        try:
            length = int(self.headers["Content-Length"])
            alert = json.loads(self.rfile.read(length if 0 <= length <= MAX_BYTES else 0))
            alert_id = str(alert["id"])
        except (TypeError, ValueError, KeyError):
            self.send_error(400, "Send a JSON object with an id")
            return
        # The monitor sends an alert again until it gets a 2xx answer. So act first and answer afterwards,
        # and expect an id twice when an answer was lost.
        if alert_id not in handled_ids:
            act_on(alert)
            handled_ids.add(alert_id)
        self.send_response(204)
        self.end_headers()


with HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler) as server:
    print(f"http://127.0.0.1:{server.server_port}/", flush=True)
    server.serve_forever()
