"""Import paths of earlier releases. Each still works, and gives the very objects of the new one."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: For each old package and new package: the modules that went, as `name` or `old>new`.
_MOVES = {
    ("device", "device"): "survey>inspect_source",
    ("device.walking", "device.walking"): "leaky>leaky_mean",
    ("cli", "cli.evaluate"): "evaluate_activity>activity evaluate_falls>falls evaluate_gait>gait "
    "evaluate_phases>phases evaluate_risk>risk evaluate_walking>walking",
    ("cli", "cli.options"): "activity_options>activity fall_options>falls file_options>files "
    "live_options>live phase_options>phases plot_option>plot risk_options>risk "
    "segment_options>segmentation walking_options>walking checks",
    ("cli", "cli.output"): "printer>background trace_file",
    ("cli", "cli.train"): "train_activity>activity train_falls>falls train_phases>phases train_risk>risk "
    "train_segmentation>segmentation train_walking>walking",
    ("device", ""): "service",
    ("device", "core"): "events",
    ("device", "device.maths"): "gp hmm onnx_patch onnx_session",
    ("device", "device.signal"): "filters motion resample",
    ("device.falls", "device.falls"): "judge>scorers wearer>posture",
    ("device.service", "service"): "addresses clock config demo runner systemd core>alarm_service "
    "tables>toml_records outputs>delivery",
    ("device.service", "service.alarm"): "alarm>state_machine faults>sensor_alerts messages status",
    ("device.service", "service.delivery"): "outbox>routing courier>alert_queue",
    ("device.service", "service.page"): "web>server view client",
    ("device.service", "service.store"): "store>database schema saved>last_run history recorder folder",
    ("device.service.outputs", "service.delivery"): "command contract home_assistant mqtt notify webhook",
    ("firmware_bridge", "core"): "samples errors recording atomic",
    ("firmware_bridge", "firmware_bridge.datasets"): "kinematics>_kinematics",
    ("firmware_bridge", "firmware_bridge.drivers"): "options",
    ("firmware_bridge", "firmware_bridge.files"): "spans>label_spans",
    ("firmware_bridge", "firmware_bridge.live"): "hub receiver sources capture playback clock link_health "
    "recorder scanning links",
    ("firmware_bridge", "firmware_bridge.simulation"): "simulated_wearer>wearer",
    ("firmware_bridge.files", "core"): "units columns>column_names",
    ("firmware_bridge.files", "firmware_bridge.files"): "exports>app_exports timing>choose_clock "
    "timeline>rising_times stamps>time_columns evidence>unit_clues conclusions>choose_units",
    ("firmware_bridge.links", "firmware_bridge.live.links"): "addresses ble bluez http link listening "
    "radio replay serial_port stdin stream tcp",
    ("firmware_bridge.walker", "firmware_bridge.simulation"): "simulate>walker behaviours>walker_users",
    ("report", "report"): "chronicle>from_events diary>timeline gathering>inputs",
    ("train", "evaluate"): "strikes",
    ("train.activity", "evaluate.activity"): "evaluate>cross_validation measures plots",
    ("train.falls", "evaluate.falls"): "evaluation>cross_validation baselines measures plots scoring summary",
    ("train.phases", "evaluate"): "evaluation>phases",
    ("train.recipes", "train.recipes"): "gait>risk",
    ("train.risk", "evaluate"): "evaluation>risk",
    ("train.walking", "evaluate.walking"): "classes evaluation>novelty experiments plots",
}
#: Public names that left their module.
_NAMES = {
    "device.walking.open_encoder": "device.backends.open_encoder",
}
_MODULES = {
    f"latentwalk.{old}.{name.split('>')[0]}": ".".join(filter(None, ("latentwalk", new, name.split(">")[-1])))
    for (old, new), names in _MOVES.items()
    for name in names.split()
}


def former_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for the names that it no longer holds."""

    def find(name: str) -> Any:
        if f"{module}.{name}" in _MODULES:
            return importlib.import_module(f"{module}.{name}")
        if path := _NAMES.get(f"{module.removeprefix('latentwalk.')}.{name}"):
            home, _, now = path.rpartition(".")
            return getattr(importlib.import_module(f"latentwalk.{home}"), now)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _OldPaths:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = vars(importlib.import_module(_MODULES[module.__name__]))
        # A submodule of the new package may have the name of a different old one.
        kept = {
            k: v
            for k, v in new.items()
            if not k.startswith("__") and f"{module.__name__}.{k}" not in _MODULES
        }
        vars(module).update(kept, __doc__=new["__doc__"], __getattr__=former_names(module.__name__))


sys.meta_path.append(_OldPaths())
