"""Print pip constraints that pin each dependency to its declared lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["dask"], *extras["test"]):
    name, _, version = requirement.partition(">=")
    if version:
        print(f"{name.partition('[')[0]}=={version}")
