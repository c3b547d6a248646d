"""The example's site file."""

from datetime import datetime

from barstress.example.bridge import CRACKS, LORRIES_PER_DAY, MEMBERS
from barstress.example.files import FIBRE_MEMBER, NOTICE, Responses, initial_width_mm


def site_file(responses: Responses, end: datetime) -> str:
    """`end` is the time of the last reading, in UTC."""
    members = "".join(
        f"[members.{name}]\n"
        f"bar_diameter_mm = {member.tie.bar_diameter_mm:g}\n"
        f"reinforcement_ratio = {member.tie.reinforcement_ratio:g}  # of the effective tie\n"
        f"fcm_mpa = {member.tie.fcm_mpa:g}\n"
        f"cover_mm = {member.tie.cover_mm:g}\n"
        f'detail = "{member.detail}"\n'
        f"prior_cycles = {member.tie.prior_cycles:.0f}  # heavy loads before monitoring began\n"
        f"design_stress_mpa = {member.design_stress_mpa:g}  # what the design predicted\n\n"
        for name, member in MEMBERS.items()
    )
    cracks = "".join(
        f'[cracks.{name}]  # in the simulation: {crack.story}\nmember = "{crack.member}"\n'
        f"position_mm = {crack.position_mm:g}\nspacing_mm = {crack.spacing_mm:g}\n\n"
        for name, crack in CRACKS.items()
    )
    channels = "".join(
        f"channels.{name}.initial_width_mm = {initial_width_mm(response):g}\n"
        for name, response in responses.items()
    )
    ended = f"ended = {end:%Y-%m-%dT%H:%M:%S}Z"
    return f"""\
# {NOTICE}.
# Edit this file and run it again: the stored results follow.

[structure]
id = "viaduct"
name = "Example viaduct (simulated)"
timezone = "Europe/Zurich"  # for timestamps without a zone

# A member is a bar and the concrete around it.
{members}\
# A crack's position is its place along the bar, and along the fibre on that bar.
{cracks}\
[fatigue]
code = "ec2-2004"
gate_mm = 0.005  # smaller changes of width are noise

[traffic]
since = 1972
required_until = 2072
growth_per_year = 0.02
passages_per_year = {round(52 * sum(LORRIES_PER_DAY), -3)}  # for a source that holds only a sample

# Two years of hourly readings, which show growth. Columns are named after the cracks.
[sources.gauges]
kind = "crack-width"
files = "inbox/gauges/*.csv"
temperature_column = "T"
{ended}  # leave this out while readings still arrive
# Each gauge was set to zero on an open crack.
{channels}
# One week of widths from cameras, which show fatigue. Each lorry triggers a short record.
[sources.dic]
kind = "crack-width"
files = "inbox/dic/*.csv"
recording = "triggered"
{ended}

# Some of those passages, from a fibre glued to the bar that the deck's cracks cross.
[sources.bar-fibre]
kind = "fibre"
files = "inbox/fibre/*.tsv"
member = "{FIBRE_MEMBER}"
mounting = "bar"
initial_stress_mpa = 0  # it was tared before the bar was loaded
recording = "passages"
{ended}

# Visits with a crack card.
[sources.inspections]
kind = "inspection"
files = "inbox/inspections/*.csv"
resolution_mm = 0.05
"""
