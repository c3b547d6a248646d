"""One crack's history as each kind of instrument would record it, run as a user would run it."""

import csv
import io
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta

import numpy as np

import barstress
from barstress.cli import main

START = datetime(2025, 1, 1, tzinfo=UTC)
HOUR, DAY, YEAR = 3600, 86_400, 365 * 86_400
MEMBER = {"bar_diameter_mm": 18, "reinforcement_ratio": 0.025, "fcm_mpa": 43, "cover_mm": 40}
TIE, SPACING_MM, POSITION_MM = barstress.Tie(**MEMBER), 150, 100
KINDS = ["gauge", "bar-fibre", "concrete-fibre", "field"]
WIDTH_KINDS = ["gauge", "concrete-fibre", "field"]
# A field takes a file per reading, which is too slow for long records.
QUICK_KINDS = ["gauge", "bar-fibre", "concrete-fibre"]
FIBRE = 'kind = "fibre"\nmember = "deck"\nunit = "microstrain"\n'
SOURCES = {
    "gauge": 'kind = "crack-width"',
    "bar-fibre": FIBRE + "initial_stress_mpa = 0",
    "concrete-fibre": FIBRE + 'mounting = "concrete"',
    "field": 'kind = "dic-field"\nmember = "deck"\nline_mm = [[0, 0], [200, 0]]\n'
    'start_from_name = "%Y%m%d_%H%M%S_%f"',
}


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def stress_mpa(width_mm):
    return barstress.stress_from_width(np.maximum(width_mm, 0), SPACING_MM, TIE)


def humps(times, arrivals, heights_mm, seconds=2.0):
    """What vehicles add to a width."""
    phase = np.clip((times[:, None] - np.asarray(arrivals)) / seconds, -0.5, 0.5)
    return (np.cos(np.pi * phase) ** 2 * heights_mm).sum(axis=1)


def lorries(count=25, rate_hz=20, height_mm=0.02, seconds=2.0, every_s=8):
    """Times, and the widths of a crack that rests at 0.12 mm."""
    times = np.arange(count * every_s * rate_hz) / rate_hz
    return times, 0.12 + humps(times, (np.arange(count) + 0.5) * every_s, height_mm, seconds)


class Campaign:
    """A site with the crack C1, and an installation of its own."""

    def __init__(self, folder):
        self.folder, self.site, self.home = folder, folder / "site.toml", folder / "home"
        self.sources, self.more, self.member = {}, "", ""
        self.gauge_noise_mm = 0.0002

    def record(self, times, widths_mm, kind="gauge", *, keys="", name="logger", is_zeroed=False):
        """With `is_zeroed`, the instrument reads 0 at first and nobody states the initial width."""
        times, widths_mm = np.asarray(times, float), np.asarray(widths_mm, float)
        folder = self.folder / name
        folder.mkdir(exist_ok=True)
        random = np.random.default_rng(1)
        if is_zeroed or kind in ("field", "concrete-fibre"):
            initial_mm, widths_mm = widths_mm[0], widths_mm - widths_mm[0]
            keys += "" if is_zeroed else f"\nchannels.C1.initial_width_mm = {initial_mm:.4f}"
        x_mm = np.arange(0, 200.1, 2.5)
        if kind == "gauge":
            noisy = widths_mm + random.normal(0, self.gauge_noise_mm, len(times))
            _write(folder / "widths.csv", ["C1 [mm]"], times, noisy[:, None], "%.4f")
        elif kind == "field":
            _write_frames(folder, times, widths_mm, random)
        else:
            if kind == "bar-fibre":
                shape = 0.85 + 0.15 * np.cos(2 * np.pi * (x_mm - POSITION_MM) / SPACING_MM)
                strain = np.outer(stress_mpa(widths_mm) / 0.2, shape)
            else:
                shape = np.exp(-(((x_mm - POSITION_MM) / 15) ** 2) / 2) / (15 * np.sqrt(2 * np.pi))
                strain = np.outer(widths_mm * 1e6, shape)
            strain += random.normal(0, 2, strain.shape)
            _write(folder / "scans.csv", [f"{x:g} mm" for x in x_mm], times, strain, "%.1f")
        ended = at(np.ceil(times[-1])).isoformat()
        self.sources[name] = f"{SOURCES[kind]}\nended = {ended}\n{keys}"
        return self

    def visit(self, text, keys=""):
        (self.folder / "visits").mkdir(exist_ok=True)
        (self.folder / "visits" / "visits.csv").write_text(text)
        self.sources["visits"] = f'kind = "inspection"\n{keys}'
        return self

    def run(self):
        member = "\n".join(f"{key} = {value}" for key, value in MEMBER.items())
        sources = "".join(
            f'[sources.{name}]\nfiles = "{name}/*"\n{keys}\n' for name, keys in self.sources.items()
        )
        self.site.write_text(
            f'[structure]\nid = "bridge"\n[schedule]\nsettle_s = 0\n'
            f"[members.deck]\n{member}\n{self.member}\n"
            f'[cracks.C1]\nmember = "deck"\nspacing_mm = {SPACING_MM}\n'
            f"position_mm = {POSITION_MM}\n{sources}{self.more}"
        )
        result = barstress.run(self.site, home=self.home)
        assert result.errors == []
        assert [file.message for file in result.files if file.status == "rejected"] == []
        return Seen(result)

    def command(self, *arguments):
        """The output of a command that must succeed. The fixture has set BARSTRESS_HOME."""
        with redirect_stdout(io.StringIO()) as output:
            assert main([str(each) for each in arguments]) == 0
        return output.getvalue()

    def export(self, what):
        path = self.folder / f"{what}.csv"
        self.command("export", what, "bridge", "C1", "--output", path)
        return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


class Seen:
    """A run's result, with C1's parts at hand."""

    def __init__(self, result):
        self.result = result
        self.row = next(row for row in result.cracks if row.crack == "C1")
        self.crack = next(each for each in result.verdicts if each.crack == "C1")
        self.verdict, self.flags = self.crack.verdict, self.crack.flags
        self.alerts = {alert.kind: alert for alert in result.alerts if alert.crack == "C1"}
        self.critical = {kind for kind, each in self.alerts.items() if each.severity == "critical"}


def _write(path, names, times, values, cell):
    row = "%s" + f",{cell}" * len(names)
    rows = (row % (at(t).isoformat(), *v) for t, v in zip(times, values.tolist(), strict=True))
    path.write_text("\n".join([",".join(["time", *names]), *rows]) + "\n")


def _write_frames(folder, times, openings_mm, random):
    x, y = (each.ravel() for each in np.meshgrid(np.arange(2.5, 200, 5), np.arange(-15, 16, 5)))
    for time, opening_mm in zip(times, openings_mm, strict=True):
        u, v = random.normal(0, 0.0003, (2, len(x)))
        points = np.column_stack([x, y, u + opening_mm * (x > POSITION_MM), v])
        path = folder / f"{at(time):%Y%m%d_%H%M%S_%f}.csv"
        np.savetxt(path, points, "%.4f", ",", header="X [mm],Y [mm],U [mm],V [mm]", comments="")
