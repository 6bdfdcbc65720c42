"""What was understood about a dataset, and on what evidence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import xarray as xr

#: Attribute in which readers keep their findings, one "topic: value; evidence" to a line.
EVIDENCE = "source_evidence"
#: Attributes in which a reader keeps the file's name for a variable, and the offset from UTC in hours that it
#: applied. Messages of the check against the sun need them to name the column and a better ``tz=``.
SOURCE_NAME, SOURCE_UTC_OFFSET = "source_name", "source_utc_offset"


class Finding(NamedTuple):
    """One conclusion: product, variable, units, label, interval, time zone or location."""

    topic: str
    value: str
    evidence: str


class Interpretation(NamedTuple):
    """A standard dataset, and the findings that led to it."""

    dataset: xr.Dataset
    findings: tuple[Finding, ...]


def to_text(findings: Iterable[Finding]) -> str:
    return "\n".join(f"{topic}: {value}; {evidence}" for topic, value, evidence in findings)


def from_text(text: str) -> list[Finding]:
    findings = []
    for line in text.splitlines():
        topic, colon, rest = line.partition(": ")
        if colon:
            value, _, evidence = rest.partition("; ")
            findings.append(Finding(topic, value, evidence))
    return findings


def merged_findings(findings: list[Finding], attrs: Mapping[Any, Any], renewed: set[str]) -> list[Finding]:
    """Keep the findings of a reader or an earlier pass, which are more specific, except on ``renewed`` topics."""
    kept = [finding for finding in from_text(str(attrs.get(EVIDENCE, ""))) if finding.topic not in renewed]
    topics = [finding.topic for finding in findings]
    merged = [old for new in findings for old in [f for f in kept if f.topic == new.topic] or [new]]
    return merged + [finding for finding in kept if finding.topic not in topics]
