import numpy as np
import pytest

from barstress.models.fatigue.limits import FatigueRules, Limit, limits_for
from barstress.models.series import values as cutting
from barstress.models.series.assessment import assess_series, count_segment
from barstress.models.series.conversion import EARLIEST_NS, FromStrain, FromWidth, Period
from barstress.models.series.method import Method
from barstress.models.series.totals import Totals
from barstress.models.series.values import Values
from barstress.models.ties.tie import Tie

TIE = Tie(bar_diameter_mm=18, reinforcement_ratio=0.025, fcm_mpa=43)
PERIODS = (
    Period(EARLIEST_NS, 131, "stated", 0),
    Period(1500, 90, "inspection", 0.2),
    Period(2500, 200, "inspection", 0),
    Period(4000, 131, "inspection", 0.5),
)
CONVERSIONS = {
    "one spacing": (FromWidth(tie=TIE, periods=PERIODS[:1]), 0.3),
    "changing spacing": (FromWidth(tie=TIE, periods=PERIODS), 0.3),
    "strain past yield": (
        FromStrain(tie=TIE, initial_stress_mpa=20, hardening_modulus_mpa=1000),
        4000,
    ),
}


@pytest.mark.parametrize("name", CONVERSIONS)
@pytest.mark.parametrize("share_below", [0.001, 0.3, 0.7, 0.999])
def test_excursions_over_the_stress_limit_are_those_of_every_reading(
    monkeypatch, name, share_below
):
    conversion, largest = CONVERSIONS[name]
    time_ns, values = np.arange(6000), np.random.default_rng(1).uniform(0, largest, 6000)
    method = Method(conversion=conversion, limits=limits_for(FatigueRules(), TIE), gate=0)
    stress_mpa = count_segment(time_ns, values, Totals(), method).points(time_ns).stress_mpa
    # A reading's own stress, which does not exceed the limit.
    limit = Limit(value=np.quantile(stress_mpa, share_below, method="lower"), source="test")
    limits = method.limits.model_copy(update={"stress_mpa": limit})
    method = method.model_copy(update={"limits": limits})

    monkeypatch.setattr(cutting, "SEGMENT_SAMPLES", 1250)
    monkeypatch.setattr("barstress.models.series.set_aside.find_suspects", lambda *_: [])
    *_, last = assess_series([Values(time_ns, values)], Totals(), method)
    totals = last.totals

    above = stress_mpa > limit.value
    rises = np.count_nonzero(np.diff(above.astype(int), prepend=0) == 1)
    assert rises > 0 and totals.over_stress == (rises, above[-1])
