"""What pyproject.toml requires.

``python -m tests.requirements python`` prints the oldest Python that it allows, and
``python -m tests.requirements floors`` pins each package that users install to its lowest version.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
_FOR_DEVELOPERS = ("notebooks", "test", "peers", "docs", "dev")


def floors(requirements):
    """The lowest version of each package, by its name in lower case."""
    found = {}
    for requirement in requirements:
        match = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)(?:,.*)?", requirement)
        if not match:
            raise ValueError(f"pyproject.toml requires {requirement!r}. Write it as NAME>=LOWEST_VERSION.")
        found[match[1].lower()] = match[2]
    return found


REQUIRED = floors(PROJECT["dependencies"])
#: The packages of each extra that adds a feature.
EXTRAS = {
    extra: floors(requirements)
    for extra, requirements in PROJECT["optional-dependencies"].items()
    if extra not in _FOR_DEVELOPERS
}
OPTIONAL = {name: version for packages in EXTRAS.values() for name, version in packages.items()}

if __name__ == "__main__":
    answers = {
        "python": PROJECT["requires-python"].removeprefix(">="),
        "floors": "\n".join(f"{name}=={version}" for name, version in (REQUIRED | OPTIONAL).items()),
    }
    print(answers[sys.argv[1]])
