"""The printable report: one HTML file that loads nothing and runs nothing."""

# How many cracks get plots and workings, unless more or fewer are asked for.
DETAILS = 12
