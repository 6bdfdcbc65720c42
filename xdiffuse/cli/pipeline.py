"""The calls that the commands from file to file stand for: open, one method, aggregate, write."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import click

from xdiffuse.cli import options
from xdiffuse.cli.running import scheduled
from xdiffuse.errors import InputError, warn
from xdiffuse.writers.progress import progress_bar

_AGGREGATING = ("how", "min_coverage", "min_days")
#: They change neither the values nor their layout, so a run resumes with others.
_INCIDENTAL = ("inputs", "output", "format", "overwrite", "workers", "scheduler", "quiet", "storage_options")
_NAMES_SHOWN = 3


def from_file_to_file(
    method: str, activity: str, given: Mapping[str, Any], may_name_variables: Sequence[str] = ()
) -> None:
    """Run a method of the accessor with the options that are its keywords."""
    from xdiffuse.readers.horizon_file import load_horizon
    from xdiffuse.writers.provenance import Recipe
    from xdiffuse.writers.resuming import models_to_use

    given = options.given(**given)
    settings = {key: value for key, value in given.items() if key not in (*_INCIDENTAL, "model")}
    keywords = {key: value for key, value in settings.items() if key not in options.NOT_OF_A_METHOD}
    if "horizon" in given:
        keywords["horizon"] = load_horizon(given["horizon"])
        settings["horizon"] = list(keywords["horizon"].items())
    target = _target(method, given)

    named = [
        name for key in may_name_variables if isinstance(name := given.get(key), str) and name != "latitude"
    ]
    keep = [*given.get("keep", []), *["weather"] * target.format.is_weather_file]
    reading = {key: given[key] for key in options.READING if key in given}
    data = options.open_inputs(given["inputs"], reading | {"keep": keep + named or None})
    _check_time_stamps(data, given, target.format.is_weather_file)

    models_given = given.get("model", ["auto"])
    names = models_to_use(target.output, models_given, settings)
    if "model" in given or names != models_given:
        models = options.load_models(names)
        keywords["model"] = models if len(models) > 1 else models[0]
    result = getattr(data.diffuse, method)(**keywords)
    model = None if result.attrs["model"] == "none" else result.attrs["model"]
    result = result.drop_vars([name for name in named if name in result.data_vars and name not in keep])
    tz = given.get("output_tz")
    if "disaggregate" in given:
        result = result.diffuse.disaggregate(given["disaggregate"], tz=tz if "month" in result.dims else None)
    if "aggregate" in given:
        rules = {key: given[key] for key in _AGGREGATING if key in given}
        result = result.diffuse.aggregate(given["aggregate"], tz=tz, **rules)

    # The records of release 0.1.0, which had only separate, name no command.
    settings |= options.given(
        model=model and model.split(", "), command=method if method != "separate" else None
    )
    quiet = given["quiet"]
    with scheduled(given["scheduler"], given.get("workers")), progress_bar(activity, quiet) as progress:
        written = target.write(result, progress=progress, recipe=Recipe(settings, models_given))
    if not quiet:
        more = f" and {len(written) - _NAMES_SHOWN:,} more" * (len(written) > _NAMES_SHOWN)
        content = "ghi, dhi, dni" if target.format.is_weather_file else ", ".join(map(str, result.data_vars))
        click.echo(
            f"Wrote {', '.join(written[:_NAMES_SHOWN])}{more}: {content}{f' by {model}' * bool(model)}."
        )


def _target(method: str, given: Mapping[str, Any]) -> Any:
    """The output, once it and the options that go with it are known to be usable."""
    from xdiffuse.timescales.periods import Frequency
    from xdiffuse.writers.formats import choose_format
    from xdiffuse.writers.target import Target

    for key in _AGGREGATING:
        if key in given and "aggregate" not in given:
            raise click.UsageError(f"--{key.replace('_', '-')} needs --aggregate, such as --aggregate 1YS.")
    for key in ("aggregate", "disaggregate"):
        if given.get(key, "month_hour") != "month_hour":
            try:
                Frequency.parse(given[key])
            except InputError as error:
                raise InputError(str(error).replace("freq=", f"{key}=")) from None
    chosen = choose_format(given["output"], given.get("format"))
    if chosen.is_weather_file and method != "separate":
        raise InputError(f"{chosen.title} files hold GHI, DHI and DNI. Write them with 'xdiffuse separate'.")
    has_periods = "aggregate" in given or "disaggregate" in given
    return Target.checked(
        given["output"],
        format=chosen.name,
        tz=given.get("output_tz") if chosen.has_local_time or not has_periods else None,
        overwrite=given["overwrite"],
        **options.sources(given["inputs"], given.get("model"), given["output"], given.get("storage_options")),
    )


def _check_time_stamps(data: Any, given: Mapping[str, Any], is_weather_file: bool) -> None:
    """Warn if the time stamps do not fit the sun, but stop where --tz seems to have been meant for the output."""
    warning = options.time_stamp_warning(data)
    in_local_time = is_weather_file or "aggregate" in given
    is_gridded = bool(data["ghi"].chunks) and "chunks" not in given
    if "tz" in given and "output_tz" not in given and in_local_time and (warning or is_gridded):
        raise InputError(
            f"--tz says that the input's time stamps are in {given['tz']}, and these do not seem to be. "
            f"For the output's time zone, use --output-tz {given['tz']}. If both are meant, give both."
        )
    if warning:
        warn(warning)
