"""The live page on a recording, for a first look."""

import signal
import tempfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from ..core.samples import Samples
from ..firmware_bridge.files import write_plain_csv
from ..firmware_bridge.live.sources import parse_source
from .alarm.messages import Message
from .config import Config, PageSettings
from .runner import Runner


def serve_demo(
    samples: Samples,
    emit: Callable[[Message], None],
    on_ready: Callable[[str], None],
    *,
    placement: str = "waist",
    backend: str = "auto",
) -> None:
    """Play `samples` over and over until Ctrl-C. Nothing is kept or sent. `on_ready` gets the page's URL."""
    with tempfile.TemporaryDirectory(prefix="latentwalk-demo-") as name:
        recording = Path(name) / "demo.csv"
        write_plain_csv(recording, [[samples]])
        config = Config(
            name="Demo: a simulated person",
            state=Path(name) / "state",
            placement=placement,
            backend=backend,
            sources=(parse_source(f"replay://{quote(str(recording))}?loop=true"),),
            page=PageSettings(listen="0"),
        )
        runner = Runner(config, emit)
        numbers = (signal.SIGTERM, signal.SIGINT)
        before = {number: signal.signal(number, lambda *_: runner.stop()) for number in numbers}
        try:
            runner.run(lambda endpoint: on_ready(endpoint.page_url))
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
