"""Installs the five folders at the top of the repository inside the one package `barstress`."""

from setuptools import find_packages, setup

FOLDERS = ("api", "db", "flows", "ingest", "models")

# The links in barstress/ serve editors and type checkers. A build does without them, since a
# checkout on Windows has none.
own = find_packages(include=["barstress", "barstress.*"])
inside = find_packages(include=[pattern for name in FOLDERS for pattern in (name, f"{name}.*")])
setup(
    packages=sorted({*own, *(f"barstress.{name}" for name in inside)}),
    package_dir={"barstress": "barstress", **{f"barstress.{name}": name for name in FOLDERS}},
)
