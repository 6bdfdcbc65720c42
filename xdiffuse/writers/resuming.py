"""The record, kept in an unfinished store, of what it is being made from."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from xdiffuse._version import __version__
from xdiffuse.errors import InputError, warn
from xdiffuse.writers.output import Output
from xdiffuse.writers.provenance import Recipe, fingerprint
from xdiffuse.writers.streaming import Tiling

STATE = ".xdiffuse-state.json"
STATE_VERSION = 1
#: What "auto" could mean in release 0.1.0, whose records do not say whether it was given.
_AUTO_OF_FIRST_RELEASE = ("xdiffuse1", "erbs1982_daily", "page1961_monthly")
_KNOWN_FAULTS = {
    "0.1.0": "That release could get the last cell of a chunk wrong, gave too much beam at low sun and "
    "misread some products: see 'Compatibility' in the manual.",
}
_DAMAGED = (ValueError, KeyError, TypeError, AttributeError)


def describe(inputs: Iterable[str], recipe: Recipe, tilings: Iterable[Tiling]) -> dict[str, Any]:
    """All that must be the same for two runs to write the same store, and how that store is chunked."""
    state = {
        "state_version": STATE_VERSION,
        "xdiffuse": __version__,
        "options": dict(recipe.options),
        "models_given": list(recipe.models_given),
        "inputs": dict(map(fingerprint, inputs)),
        "arrays": [asdict(tiling) for tiling in tilings],
    }
    return json.loads(json.dumps(state, default=str))


def save(output: Output, state: Mapping[str, Any]) -> None:
    """Mark a store as ready for chunks."""
    output.put_whole(STATE, json.dumps(state, indent=1).encode())


def begun(output: Output, state: Mapping[str, Any]) -> tuple[str, list[Tiling]] | None:
    """The release that began this same result in the partial folder, and its chunks; None if none did.

    A folder that holds another result is an error.
    """
    if (text := output.read(STATE)) is None:
        return None
    try:
        old = json.loads(text)
        if (change := _change(old, state)) is None:
            fields = (
                {k: tuple(v) if isinstance(v, list) else v for k, v in a.items()} for a in old["arrays"]
            )
            return old["xdiffuse"], [Tiling(**tiling) for tiling in fields]  # type: ignore[arg-type]
    except _DAMAGED:
        change = "its state file is damaged"
    refuse(output, change)
    return None


def refuse(output: Output, change: str) -> None:
    """Stop, unless the user allows starting again."""
    if not output.overwrite:
        raise InputError(
            f"Cannot resume {output.partial_name}: {change}. To start again, delete it or use overwrite=True."
        )
    warn(f"Starting {output.partial_name} again, not resuming it: {change}.")


def announce(output: Output, release: str, recipe: Recipe) -> None:
    """Say what it means that another release wrote some of the chunks."""
    model = f", with the same model ({_shown(recipe.options['model'])})" if "model" in recipe.options else ""
    words = [f"Resuming what xdiffuse {release} began{model}. The chunks that it wrote are kept."]
    if release in _KNOWN_FAULTS:
        words += [_KNOWN_FAULTS[release], f"To compute everything again, delete {output.partial_name} first."]
    warn(" ".join(words))


def models_to_use(output: Output, given: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """The models as given; but where this run finishes another release's, "auto" means what it meant then."""
    try:
        old = json.loads(output.read(STATE) or "")
        before = old["options"]["model"]
        if old["xdiffuse"] == __version__ or _change(
            old | {"arrays": []}, describe(output.inputs, Recipe({**options, "model": before}), [])
        ):
            return list(given)
        was = old.get("models_given") or ["auto" if n in _AUTO_OF_FIRST_RELEASE else n for n in before]
        return [
            resolved if now.lower() == then.lower() == "auto" else now
            for now, then, resolved in zip(given, was, before, strict=True)
        ]
    except _DAMAGED:  # which the writer reports, if there is a record at all
        return list(given)


def _change(old: Mapping[str, Any], new: Mapping[str, Any]) -> str | None:
    if old["state_version"] != new["state_version"]:
        return f"a newer xdiffuse ({old['xdiffuse']}) began it"
    keys = _differing(old["options"], new["options"])
    if ("computation" in old["options"]) != ("computation" in new["options"]):
        return f"it was begun {'in Python' if 'computation' in old['options'] else 'by a command'}"
    if named := [key for key in keys if key != "computation"]:
        before = (f"{key}= was {_shown(old['options'].get(key))}" for key in named)
        return f"the options changed ({'; '.join(before)})"
    if inputs := _differing(old["inputs"], new["inputs"]):
        return f"the input changed ({inputs[0]})"
    if keys:
        return "the data, their chunks or the way that they are computed changed"
    # Chunks are left out: values do not depend on them, so the run goes on in those of the store.
    then, now = ({a["name"]: [a["dims"], a["shape"], a["dtype"]] for a in s["arrays"]} for s in (old, new))
    return None if then == now else "the result's variables or their shape changed"


def _shown(option: Any) -> str:
    if isinstance(option, list):
        return ",".join(map(str, option))
    return "not given" if option is None else str(option)


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]
