"""Run a local program, such as one that drives a buzzer. No shell is involved."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass

from ...core.errors import LatentwalkError
from ..alarm.messages import Message
from .contract import DeliveryError, Hooks, Output, OutputSettings


@dataclass(frozen=True, kw_only=True)
class CommandSettings(OutputSettings):
    kind = "command"
    receives: str = "changes"
    run: tuple[str, ...]
    timeout_s: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.run or any("\0" in argument for argument in self.run):
            raise LatentwalkError('run must be a program and its arguments, as in run = ["/path/to/buzzer"].')
        if not shutil.which(self.run[0]):
            raise LatentwalkError(
                f"There is no program {self.run[0]!r} that may be run. Give its full path, make it "
                "executable, and put each argument in a string of its own."
            )

    @property
    def reaches_carer(self) -> bool:
        return self.receives == "alerts"

    def open(self, hooks: Hooks) -> Output:
        return Command(self, hooks)


class Command(Output):
    def __init__(self, settings: CommandSettings, hooks: Hooks) -> None:
        self._settings = settings
        self._hooks = hooks

    def send(self, message: Message) -> None:
        # The state is that of now, so a late retry cannot leave a buzzer on after the alarm is over.
        arguments = [*self._settings.run, message["type"], self._hooks.alarm_state(), json.dumps(message)]
        try:
            status = subprocess.run(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                timeout=self._settings.timeout_s,
                env={name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"},
            ).returncode
        except subprocess.TimeoutExpired:
            raise DeliveryError(f"still running after {self._settings.timeout_s:g} s", refused=True) from None
        except OSError as error:
            raise DeliveryError(error.strerror or "cannot be started") from None
        if status:
            raise DeliveryError(f"exit status {status}", refused=True)
