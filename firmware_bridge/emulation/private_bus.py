"""A D-Bus of our own, so that emulated sensors never touch the machine's Bluetooth."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import LatentwalkError

#: bleak takes the bus that this environment variable names for the system's.
BUS_VARIABLE = "DBUS_SYSTEM_BUS_ADDRESS"

_CONFIGURATION = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/>
  </policy>
</busconfig>"""


@contextmanager
def private_bus() -> Iterator[str]:
    """Its address, for as long as it runs."""
    program = shutil.which("dbus-daemon")
    if program is None:
        raise LatentwalkError(
            "Emulating BLE needs Linux and the program dbus-daemon. Install the package dbus."
        )
    with tempfile.TemporaryDirectory(prefix="latentwalk-") as folder:
        configuration = Path(folder, "bus.conf")
        configuration.write_text(_CONFIGURATION.format(socket=Path(folder, "bus")))
        command = [program, "--nofork", "--print-address", f"--config-file={configuration}"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as daemon:
            try:
                address = daemon.stdout.readline().partition(",")[0] if daemon.stdout else ""
                if not address:
                    raise LatentwalkError(
                        f"{program} did not start. Set TMPDIR to a folder with a short name."
                    )
                yield address
            finally:
                daemon.terminate()
