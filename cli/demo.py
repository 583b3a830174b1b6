"""`latentwalk demo`."""

import click

from ..device import Monitor, Samples
from ..service.story import tell
from . import options
from .output import note, print_json

_STORIES = {
    "waist": "a person with a sensor at the waist walks, trips, lies still and gets up",
    "walker": "a person pushes an instrumented walker about, until it tips over",
}
#: As a live sensor delivers them.
_CHUNK = 10


@click.command("demo")
@click.option(
    "--placement",
    type=click.Choice(list(_STORIES)),
    default="waist",
    show_default=True,
    help="What to simulate.",
)
@click.option("--page", is_flag=True, help="Play it in real time on the live page, until Ctrl-C.")
@click.option("--open/--no-open", "opens", default=True, help="Whether --page starts a browser.")
@click.option("--save", metavar="FILE.csv", help="Keep the simulated samples, to try other commands on.")
@options.backend
@options.seed
@options.as_json
def command(
    placement: str, page: bool, opens: bool, save: str | None, backend: str, seed: int, as_json: bool
) -> None:
    """Run the whole path on a simulated walk and fall. The events come from the shipped models."""
    samples = _simulate(placement, seed)
    note(f"Simulated data: {_STORIES[placement]}. The events come from the shipped models.")
    if save:
        from ..firmware_bridge.files import write_plain_csv

        write_plain_csv(save, [[samples]])
        note(f"Wrote {save}.")
    if page:
        _serve(samples, placement, backend, opens, as_json)
        return
    monitor = Monitor(placement=placement, backend=backend)
    chunks = (samples[start : start + _CHUNK] for start in range(0, len(samples), _CHUNK))
    events = [*(event for chunk in chunks for event in monitor.push(chunk)), *monitor.finish()]
    if as_json:
        for event in events:
            print_json(event.to_dict())
    else:
        for time_s, text in tell(events):
            click.echo(f"{time_s:6.1f} s  " + text.replace("\n", "\n" + " " * 12))
    note("Nothing was sent. `latentwalk demo --page` shows the live page, and `--json` every event.")


def _simulate(placement: str, seed: int) -> Samples:
    if placement == "walker":
        from ..firmware_bridge.simulation.walker import demo_walk

        return demo_walk(seed)
    from ..firmware_bridge.simulation.wearer import simulated_fall

    return simulated_fall(seed)


def _serve(samples: Samples, placement: str, backend: str, opens: bool, as_json: bool) -> None:
    import threading
    import webbrowser

    from ..service.demo import serve_demo
    from .output.background import background_printing

    def on_ready(url: str) -> None:
        note(f"The live page is at {url}. Ctrl-C stops the demo.")
        if opens:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    with background_printing(as_json=as_json) as emit:
        serve_demo(samples, emit, on_ready, placement=placement, backend=backend)
