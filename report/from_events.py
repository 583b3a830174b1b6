"""Writing a monitor's events into a timeline."""

from collections.abc import Mapping
from typing import Any

from ..service.gait_days import Place
from .timeline import GAIT_FIGURES, Incident, ReportedWalk, Timeline

#: A warning belongs to an impact that follows within this time.
_WARNING_REACH_S = 2.0
_ENDINGS = ("alarm_cancelled", "alarm_resolved", "alarm_withdrawn")
_ALARM_STEPS = ("alarm_raised", "alarm_escalated", "alarm_acknowledged", *_ENDINGS)


class EventReader:
    """Takes events in the order in which they were printed."""

    def __init__(self, timeline: Timeline, source: str) -> None:
        self._timeline, self._source = timeline, source
        #: Each sensor's activity, and since when.
        self._doing: dict[str, tuple[float, str]] = {}
        self._warned_s = float("-inf")
        self._falls: list[Incident] = []
        #: The incidents of each alarm, by its id.
        self._alarms: dict[str, list[Incident]] = {}
        self._alerts: dict[str, Incident] = {}
        self._open_alarm = ""

    def take(self, event: Mapping[str, Any], offset_s: float, verdict: str = "") -> Incident | None:
        """`offset_s` leads from the event's times to the timeline's. Gives the incident, if it is one."""
        kind, sensor, at_s = event["type"], event.get("sensor", ""), event["time_s"] + offset_s
        self._timeline.cover(at_s, at_s)
        if kind == "activity":
            since_s = event.get("since_s", event["time_s"]) + offset_s
            self._end_activity(sensor, since_s)
            self._doing[sensor] = (since_s, str(event["label"]))
        elif kind == "walking_bout":
            self._add_bout(event, offset_s)
        elif kind == "unsteady_walking":
            self._timeline.unsteady_s.append(event.get("start_s", event["time_s"]) + offset_s)
        elif kind == "fall_warning":
            self._warned_s = event["time_s"]
        elif kind == "recovery":
            for fall in self._falls_meant_by(event):
                fall.up_again_s = at_s
        elif kind == "fall_review":
            for fall in self._falls_meant_by(event):
                fall.outcome = str(event.get("outcome", ""))
        elif kind == "alert_delivered":
            if incident := self._alerts.get(event.get("alert_id", "")):
                incident.delivered.setdefault(str(event.get("output")), at_s)
        elif kind.startswith("alarm_"):
            self._follow_alarm(event, at_s)
        elif _is_incident(event):
            return self._add_incident(event, offset_s, verdict)
        return None

    def end_run(self, end_s: float) -> None:
        """The monitor has stopped. Its next run counts time afresh, though an alarm may outlive it."""
        for sensor in list(self._doing):
            self._end_activity(sensor, end_s)
        self._warned_s, self._falls = float("-inf"), []

    def _end_activity(self, sensor: str, end_s: float) -> None:
        if sensor in self._doing:
            since_s, label = self._doing.pop(sensor)
            self._timeline.activity.setdefault(sensor, []).append((since_s, end_s, label))

    def _add_bout(self, event: Mapping[str, Any], offset_s: float) -> None:
        bout = ReportedWalk(
            event["start_s"] + offset_s,
            event["end_s"] + offset_s,
            event.get("sensor", ""),
            **{name: event.get(name) for name in ("steps", *GAIT_FIGURES, "distance_m", "height_m")},
            place=Place.of(event.get("latent")),
            continues=event.get("ended_by") == "continues",
        )
        self._timeline.bouts.append(bout)
        self._timeline.cover(bout.start_s, bout.end_s)
        self._timeline.sees_steps |= bout.steps is not None

    def _add_incident(self, event: Mapping[str, Any], offset_s: float, verdict: str) -> Incident:
        incident = Incident(moment_s(event) + offset_s, event, self._source, verdict)
        if 0 <= (lead_s := moment_s(event) - self._warned_s) <= _WARNING_REACH_S:
            incident.warned_s = lead_s
        if event["type"] == "fall":
            self._falls = [*self._falls[-9:], incident]
        if event["type"] in ("fall", "help", "long_lie") and "id" in event:
            self._alerts[event["id"]] = incident
            self._alarms.setdefault(self._open_alarm or event["id"], []).append(incident)
        self._timeline.incidents.append(incident)
        self._timeline.cover(incident.at_s, incident.at_s)
        return incident

    def _falls_meant_by(self, event: Mapping[str, Any]) -> list[Incident]:
        if "fall_time_s" not in event:
            return self._falls[-1:]
        return [fall for fall in self._falls if abs(fall.event["time_s"] - event["fall_time_s"]) < 0.01]

    def _follow_alarm(self, event: Mapping[str, Any], at_s: float) -> None:
        if event.get("cause") == "test_alarm":
            return
        alarm = event.get("alarm_id", "")
        self._open_alarm = "" if event["type"] in _ENDINGS else alarm
        if event["type"] in _ALARM_STEPS:
            for incident in self._alarms.get(alarm, ()):
                incident.sequel.append((at_s, event))


def moment_s(event: Mapping[str, Any]) -> float:
    """The impact, or else the event, on the event's own timeline."""
    return float(event.get("impact_time_s") or event["time_s"])


def _is_incident(event: Mapping[str, Any]) -> bool:
    """A walker that tips over with an alarm comes as a fall too."""
    if event["type"] == "walker_tipped":
        return not event.get("alarm")
    return event["type"] in ("fall", "near_fall", "help", "long_lie", "walker_runaway")
