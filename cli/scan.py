"""`latentwalk scan`."""

from dataclasses import asdict

import click

from ..core.errors import LatentwalkError
from ..firmware_bridge.live.scanning import scan_ble, scan_serial
from . import options
from .options.live import seconds
from .output import note, print_json, print_table


@click.command("scan")
@seconds("--duration", "--timeout", default=5.0, help="How long to listen for BLE devices. 0 skips them.")
@click.option("--adapter", default="", metavar="NAME", help="The Bluetooth adapter, such as hci1.")
@click.option("--all", "everything", is_flag=True, help="List BLE devices that no driver knows too.")
@options.as_json
def command(duration_s: float, adapter: str, everything: bool, as_json: bool) -> None:
    """List serial ports and BLE sensors, each with a source URL to paste."""
    found = scan_serial()
    if found:
        note("The protocol of a port is a guess: witmotion, walker or csv. Try `latentwalk inspect URL`.")
    try:
        found += scan_ble(duration_s, adapter) if duration_s else []
    except LatentwalkError as error:
        note(f"BLE was not scanned. {error}")
    shown = [device for device in found if device.url or everything]
    if len(shown) < len(found):
        note(f"{len(found) - len(shown)} other BLE devices are near. --all lists them.")
    if not shown:
        note("No sensor was found. Switch it on, and close any app that is connected to it.")
        note("For a phone, the source is sensorlogger+http://0.0.0.0:8000?token=CHOOSE-A-TOKEN")
    elif as_json:
        for device in shown:
            print_json(asdict(device))
    else:
        signals = ["connected" if d.connected else f"{d.rssi_dbm} dBm" if d.rssi_dbm else "" for d in shown]
        rows = [(d.url or d.address, d.name, signal) for d, signal in zip(shown, signals, strict=True)]
        print_table(("source", "name", "signal"), rows)
