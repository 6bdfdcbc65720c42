"""Check that a wheel or sdist holds every tracked file of the package, and the licences of shipped data.

Run: python -m build && python tools/check_packages.py dist/*
"""

import subprocess
import sys
import tarfile
import zipfile


def tracked(*paths: str) -> set[str]:
    return set(subprocess.check_output(["git", "ls-files", *paths], text=True).splitlines())


def contents(archive: str) -> set[str]:
    """The archive's files, under the names that they have in the repository."""
    if archive.endswith(".whl"):
        with zipfile.ZipFile(archive) as wheel:
            return {name.rpartition(".dist-info/licenses/")[2] for name in wheel.namelist()}
    with tarfile.open(archive) as sdist:
        return {name.partition("/")[2] for name in sdist.getnames()}


def main(archives: list[str]) -> None:
    if not archives:
        sys.exit(__doc__)
    needed = tracked("xdiffuse", "LICENSE", "LICENSES", "docs/credits.md")
    for archive in archives:
        if missing := needed - contents(archive):
            sys.exit(f"{archive} lacks {', '.join(sorted(missing))}")
    print(f"{len(archives)} archives hold all {len(needed)} files")


if __name__ == "__main__":
    main(sys.argv[1:])
