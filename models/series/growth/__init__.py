"""Is a crack growing? Its width apart from temperature, its rate and its steps.

`gauge.gauge_growth` takes hourly medians, and `visits.visit_growth` takes inspections. Both give
an `outcome.Growth`. The rules are this project's own; docs/growth.md describes them.
"""
