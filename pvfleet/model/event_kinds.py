"""The kinds of event, defined in docs/events.md. Commands check them without importing NumPy."""

from enum import StrEnum


class EventKind(StrEnum):
    OUTAGE = "outage"
    STEP = "step"
    SENSOR_STEP = "sensor_step"
    SENSOR_DRIFT = "sensor_drift"
    CLOCK_SHIFT = "clock_shift"
    SOILING = "soiling"
    INITIAL_LOSS = "initial_loss"
    SEGMENT = "segment"
    CURTAILMENT = "curtailment"
    SHADING = "shading"
    TRACKER_FAULT = "tracker_fault"
    THERMOMETER_FAULT = "thermometer_fault"
    BATTERY = "battery"
    SNOW = "snow"
    DATA_GAP = "data_gap"
    #: Not a finding: work on the array that the owner recorded.
    EQUIPMENT_CHANGE = "equipment_change"
    #: Not a finding: a period that the owner left out of the analysis.
    EXCLUDED = "excluded"
