"""Print pip constraints that hold each dependency in pyproject.toml at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        if not requirement.startswith("linfrac["):
            if not (bound := re.match(r"([\w.-]+)(\[.*\])?>=([\w.]+)", requirement)):
                raise SystemExit(f"{requirement} has no lower bound")
            print(f"{bound[1]}=={bound[3]}")
