"""The printable report: one HTML file that loads nothing and runs nothing."""
