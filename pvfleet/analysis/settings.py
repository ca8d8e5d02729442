"""The settings that an analyst may change. This imports no NumPy, so listing them is instant."""

from dataclasses import dataclass, field, fields

from pvfleet.errors import InputError

#: Raise this whenever the same readings would give other results: every site is then redone.
ANALYSIS_VERSION = 5


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings:
    """Each field has a `help` and an inclusive `range`, outside which it raises `InputError`."""

    # Chosen: below this, low sun behind a healthy array gives irradiance but no power.
    outage_irradiance_w_m2: float = field(
        default=200.0,
        metadata={
            "help": "A day is an outage if the inverter stands still in this much light",
            "range": (50.0, 1000.0),
        },
    )
    # Physical: typical of crystalline silicon, which most fleets are made of.
    temp_coefficient_pct: float = field(
        default=-0.4,
        metadata={
            "help": "Change of power in % per °C, for inverters whose metadata gives none",
            "range": (-1.0, 0.0),
        },
    )
    # Chosen: under a third of a month says more about its weather than about the array.
    min_usable_days: int = field(
        default=10,
        metadata={"help": "Usable days that a month needs to enter a trend", "range": (1, 28)},
    )
    # Chosen: an interval this wide holds both no ageing and a loss far beyond warranty.
    wide_interval_pct_per_year: float = field(
        default=2.0,
        metadata={
            "help": "A rate gets a warning if its 95 % interval is wider than this",
            "range": (0.1, 100.0),
        },
    )
    # Chosen: the shortest standstill that is no restart.
    down_days: int = field(
        default=1,
        metadata={"help": "Whole days of standstill that raise a `down` alert", "range": (1, 60)},
    )
    # Chosen: about one string in ten, and well above what weather does to a few days' output.
    underperforming_pct: float = field(
        default=10.0,
        metadata={
            "help": "The shortfall in % that raises an `underperforming` alert",
            "range": (3.0, 90.0),
        },
    )
    underperforming_days: int = field(
        default=5,
        metadata={"help": "The days for which that shortfall must last", "range": (3, 60)},
    )
    # Chosen: snow and dew leave a sensor sooner.
    dead_sensor_days: int = field(
        default=3,
        metadata={
            "help": "Days of a dead or stuck sensor that raise a `sensor` alert",
            "range": (1, 60),
        },
    )
    # Chosen: a loss at which washing commonly pays.
    soiling_alert_ratio: float = field(
        default=0.95,
        metadata={"help": "A soiling ratio below this raises an alert", "range": (0.5, 0.98)},
    )
    # Published: the usual terms of a linear power warranty for crystalline modules.
    warranty_first_year_pct: float = field(
        default=2.0,
        metadata={
            "help": "Loss in % that a warranty allows in year one, if the sheet gives none",
            "range": (0.0, 20.0),
        },
    )
    warranty_annual_pct: float = field(
        default=0.55,
        metadata={
            "help": "Loss in % that it allows in each later year, if the sheet gives none",
            "range": (0.0, 5.0),
        },
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            low, high = setting.metadata["range"]
            whole = setting.type is int
            is_number = isinstance(value, int if whole else int | float)
            if isinstance(value, bool) or not is_number or not low <= value <= high:
                raise InputError(
                    f"{setting.name} is {value!r}, but must be a "
                    f"{'whole number' if whole else 'number'} from {low:g} to {high:g}."
                )
