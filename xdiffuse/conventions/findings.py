"""What was understood about a dataset, and on what evidence."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

#: Attribute in which readers keep their findings, one "topic: value; evidence" to a line.
EVIDENCE = "source_evidence"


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
