"""Feed the file readers mangled files, and report anything but a result or a refusal.

python benchmarks/fuzz_ingest.py [--seconds 180] [--seed 0]
"""

import argparse
import gzip
import io
import json
import random
import re
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions, load_mapping
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.readings.way_forward import starting_mapping
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.system import System

SYSTEM = System(timezone="Europe/Berlin", latitude=52.5, longitude=13.4, dc_capacity_kw=10)
INVERTERS = tuple(RegisteredInverter(key=f"key{n}", name=f"INV{n}", system=SYSTEM) for n in (1, 2))
SITES = [RegisteredSite(key="site", name="north", location=SYSTEM, inverters=INVERTERS)]
SLOW_S = 5
FRAGMENTS = [
    *(text.encode() for text in ",;\t|\"'\n\r\0:./-+ 09eTZ%°²٣\ufeff"),
    *(b"", b"\xff\xfe", b"\xff" * 9, b"1e308", b"-1e39", b"1e999", b"inf", b"NaN", b"-9999"),
    *(b"9" * 30, b"24:00", b"02:30", b"23:59:60", b" PM", b"+14:00", b"-99", b" CEST", b" IST"),
    *(b"0000", b"1970", b"9999", b"31.02.", b"Feb", b"44197.5", b"1616893200", b"sep=;\n"),
    *(b"INV1", b"INV3", b"north", b"inverter", b"site", b"Year", b"Month", b"Time", b"PR", b"X2"),
    *(b" (kWh)", b" [W]", b" L1", b"Energy", b"POA", b" W/m2", b" kWp", b"UTC+25", b"TOA5"),
]
TIME_FORMATS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M%z", "%d.%m.%y %H:%M", "%m/%d/%Y %I:%M %p", "%s"),
    *("%d %b %Y %H:%M %Z", "%Y%m%d:%H%M"),
]
SHEET = (
    "site,inverter,Lat,Lon,kWp,timezone,tracking,commissioned_on,azimuth,brand\n"
    "north,INV1,52.5,13°24'E,10,Europe/Berlin,fixed,2019-03-14,S,Sharp\n"
    "north,INV2,52.5,13.4,9.5 kW,,single_axis,14/03/2019,170,\n"
)
MAPPING = (
    'header_line = 1\nheader_rows = 1\ndecimal = "."\nmissing = [0]\nlabel = "end"\n'
    'interval_minutes = 15\ntime_columns = ["Timestamp"]\nencoding = "utf-8"\nclock = "local"\n'
    '[columns."INV1 AC_power"]\nquantity = "ac_energy"\nunit = "kWh"\ncounter = true\n'
)
RESHAPING = [
    *('shape = "column_per_day"', 'shape = "column_per_time"', 'date = "title"', "ranges = true"),
    *('strip_prefix = "m"', 'second_delimiter = ";"', 'headers = ["Time", "INV1"]'),
    *('value_column = "c"', 'measurement_columns = ["b"]', "header_rows = 0", "header_line = 2"),
    *('time_columns = ["Date", "Time"]', 'time_columns = ["Year", "DOY"]', 'unit_column = "a"'),
]


def valid_files() -> list[bytes]:
    files = [SHEET.encode(), b"Timestamp,PR\n1/1/2020,90.5\n2/1/2020,91\n3/1/2020,89.25\n"]
    for start, step, rows in (("2021-03-27", "h", 60), ("2021-10-31", "20min", 45)):
        times = pd.date_range(start, periods=rows, freq=step, tz="Europe/Berlin", name="Timestamp")
        kw = (8 * np.sin((times.hour.to_numpy() - 7) / 11 * np.pi)).clip(0).round(2)
        columns = {"INV1 AC_power": kw, "INV2 Energy": kw.cumsum(), "POA 1": kw * 99, "POA 2": kw}
        wide = pd.DataFrame(columns | {"Air temp": kw + 9, "Module temp": kw}, times).round(2)
        long = pd.concat([pd.DataFrame({"inverter": n, "P": kw}, times) for n in ("INV1", "INV2")])
        texts = [wide.to_csv(date_format=time_format) for time_format in TIME_FORMATS]
        texts.append(wide.assign(tz=times.strftime("%z")).tz_localize(None).to_csv())
        texts += [
            long.to_csv(sep=";", decimal=","),
            "Report\n,INV1,\nTime,Power,Wind\n,kW,mph\n" + wide.iloc[:, :2].to_csv(header=False),
            "Year,Month,Day,Hour,INV1\n"
            + "".join(f"{t:%Y,%m,%d,%H},{p}\n" for t, p in zip(times, kw, strict=True)),
            json.dumps({"unit": "W", "power": [{"date": str(t), "value": 5} for t in times]}),
        ]
        texts += other_shapes(times, kw)
        archive, workbook = io.BytesIO(), io.BytesIO()
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
            members.writestr("north.csv", texts[0])
        wide.tz_localize(None).to_excel(workbook)
        files += [text.encode() for text in texts]
        files += [texts[0].encode("utf-16"), gzip.compress(texts[0].encode()), wide.to_parquet()]
        files += [archive.getvalue(), workbook.getvalue()]
    return files


def other_shapes(times: pd.DatetimeIndex, kw: np.ndarray) -> list[str]:
    rows = list(zip(times, kw, strict=True))
    cells = pd.DataFrame({"Date": times.date, "Time": times.strftime("%H:%M"), "kw": kw})
    by_day = cells.pivot_table("kw", "Time", "Date")

    def lines(top: str, line: str) -> str:
        hour = pd.Timedelta(hours=1)
        return top + "".join(line.format(t=t, end=t + hour, p=p, w=p * 1000) for t, p in rows)

    return [
        by_day.add_suffix(" INV1 (kW)").to_csv(),
        "INV1 energy\nUnit: kWh\n" + by_day.T.to_csv(),
        lines("", 'm[mi++]="{t:%d.%m.%y %H:%M:%S}|{w:.0f};1;2|{w:.0f};3;4;5"\n'),
        lines("Date: 27/3/2021\nSlope: 0\nTime,INV1,POA\n", "{t:%H:%M},{p},{w}\n"),
        lines("Period;INV1 power\n", "{t:%FT%H:%M}/{end:%FT%H:%M};{w:.0f} W\n"),
        lines("Date,Time,INV1 Import (Ws)\n", "{t:%F},{t:%H:%M}-{end:%H:%M},{p}\n"),
        lines("Year,DOY,Time,INV1 Ppv\n", "{t:%Y,%j,%H%M},{p}\n"),
        lines("a,b,c\n", "{t},INV1 ac_power,{p}\n{t},INV1 total energy,{w}\n"),
        lines("Month,PR\n", "{t:%m.%Y},{p}\n"),
        "id,name,kWp,azimuth,install date\n1,a,5,-30,3/4/21\n2,b,x,10,2015-03-00\n",
    ]


def mangled(content: bytes, rng: random.Random) -> bytes:
    if content.startswith(b"PK") and rng.random() < 0.7:
        return with_mangled_member(content, rng)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        # Half of all edits fall near the start, where the header is.
        at = rng.randrange(1 + min(len(content), rng.choice([120, len(content)])))
        end = at + rng.choice([0, 1, 2, 5, 40])
        fragment = rng.choice(FRAGMENTS)
        lines = content.split(b"\n")
        words = re.findall(rb"\w+|\W", content[:300]) or [b""]
        edits = [
            content[:at] + fragment + content[end:],
            content[:at] + fragment + content[end:],
            content[:at] + rng.randbytes(end - at) + content[end:],
            content.replace(rng.choice(words), fragment),
            content[:at],
            b"\n".join([lines[0], *rng.choices(lines, k=rng.choice([1, 2, 50]))]),
        ]
        content = rng.choice(edits)[: 2**18]
    return content


def with_mangled_member(content: bytes, rng: random.Random) -> bytes:
    """Damage inside an archive, where its checksums would otherwise hide it from the reader."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        target = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, mangled(old.read(name), rng) if name == target else old.read(name))
    return result.getvalue()


def readers(path: Path, mapping: Path) -> dict[str, Callable[[], object]]:
    file, options = InputFile(path), ReadOptions()
    return {
        "readings": lambda: read_readings(file, SITES, options),
        "mapped": lambda: read_readings(file, SITES, ReadOptions(mapping=load_mapping(mapping))),
        "standalone": lambda: read_standalone(file, System(), ReadOptions(inverter="INV1")),
        "ratios": lambda: read_ratios(file, options),
        "starting": lambda: tomllib.loads(starting_mapping(file, options) or ""),
        "sheet": lambda: read_sheet(path),
    }


def outcome_of(read: Callable[[], object]) -> str:
    started = time.process_time()
    try:
        read()
        outcome = "read"
    except InputError:
        outcome = "refused"
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # noqa: BLE001 - a panic in Rust is no Exception
        frames = traceback.extract_tb(error.__traceback__)
        place = [frame for frame in frames if "pvfleet" in frame.filename][-1]
        outcome = f"CRASH {type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
    return "SLOW" if time.process_time() - started > SLOW_S else outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, files, outcomes = random.Random(arguments.seed), valid_files(), Counter[str]()
    folder = Path(tempfile.mkdtemp(prefix="pvfleet-fuzz-"))
    path, mapping = folder / "north.csv", folder / "mapping.toml"
    warnings.simplefilter("error", RuntimeWarning)
    deadline = time.monotonic() + arguments.seconds
    while time.monotonic() < deadline:
        path.write_bytes(mangled(rng.choice(files + files[:2] * 3), rng))
        toml = rng.choice([MAPPING, "\n".join(rng.sample(RESHAPING, rng.choice([1, 2, 3])))])
        mapping.write_bytes(rng.choice([toml.encode(), mangled(toml.encode(), rng)]))
        for name, read in readers(path, mapping).items():
            outcome = outcome_of(read)
            if outcome not in ("read", "refused", *outcomes):
                kept = folder / f"{name}-{outcomes.total()}"
                kept.write_bytes(path.read_bytes())
                kept.with_suffix(".toml").write_bytes(mapping.read_bytes())
                print(f"{outcome}: {kept}", flush=True)
            outcomes[outcome] += 1
    print(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common()))
    return int(bool(outcomes.keys() - {"read", "refused"}))


if __name__ == "__main__":
    sys.exit(main())
