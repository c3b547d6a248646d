"""Comparing today's answers with those of release 0.1.0."""

import math

# These tell when and by which version, or are sentences for people.
FREE = {"version", "run_age_s", "last_success_time", "message", "note", "notes", "limit_source"}
# What the release got wrong: it judged slow movement as traffic, passed cracks that it could not
# verify, and told a life from any record.
CORRECTED = {
    *("verdict", "flags", "utilisation", "life_years", "life_least_years"),
    *("exceeded", "warning", "unverified", "within_limits", "open_alerts", "critical_alerts"),
}
# It also took the years between inspections for a record, and counted cycles in them.
CYCLES = {
    *("monitored_s", "cycles", "spectrum", "range_max_mpa", "range_max_upper_mpa", "uncertainty"),
    *("damage", "damage_upper", "crack_damage", "crack_damage_upper"),
}
INSPECTED = "card"
# The release's alerts on slow movement and on the scatter of a crack card.
FALSE_ALERTS = {("stress_range", crack) for crack in ("winter", "W1", "card")}
# What tells the items of a list apart.
NAMES = ("id", "crack", "source", "name")


def differences(old, new, place="", crack=None):
    """Where `new` lacks a field of `old`, or has another value. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        crack, found = old.get("crack", crack), []
        for key, value in old.items():
            if key not in new:
                found.append(f"{place}/{key} is gone")
            elif key == "value" and old.get("kind") == "stress_range":
                # Now the range of traffic, which is nearly the whole range of this overload.
                found += [] if math.isclose(value, new[key], rel_tol=0.01) else [f"{place}/{key}"]
            elif not (key in FREE | CORRECTED or (key in CYCLES and crack == INSPECTED)):
                found += differences(value, new[key], f"{place}/{key}", crack)
        return found
    if isinstance(old, list) and isinstance(new, list):
        return [
            each
            for name, a, b in _pairs(old, new)
            for each in differences(a, b, f"{place}/{name}", crack)
        ]
    is_number = isinstance(old, float) and isinstance(new, int | float)
    # The last digits of a power or logarithm differ between processors.
    is_same = math.isclose(old, new, rel_tol=1e-9) if is_number else old == new
    return [] if is_same else [f"{place} was {old!r:.80}, is {new!r:.80}"]


def _pairs(old, new):
    names = [name for name in NAMES if old and isinstance(old[0], dict) and name in old[0]]
    if not names:
        return [("length", len(old), len(new)), *zip(range(len(old)), old, new, strict=False)]
    names = ["id"] if "id" in names else names
    by_name = {tuple(item.get(name) for name in names): item for item in new}
    return [
        (key := tuple(item[name] for name in names), item, by_name.get(key))
        for item in old
        if (item.get("kind"), item.get("crack")) not in FALSE_ALERTS
    ]
