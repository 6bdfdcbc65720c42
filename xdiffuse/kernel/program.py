"""Turn the quantities that a caller wants into a list of steps for the kernel."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

# The rows of a tile that a step covers, as bits, so that ``|`` gives what serves two users.
DAYLIGHT = 0  # the core, where the sun is up
CORE = 1  # the rows whose results are wanted
DAY = 2  # the spell of daylight that touches the core, with its rows in the halo
WINDOW = CORE | DAY

#: What a loaded array varies over: time alone, place alone, or both.
BY_TIME, BY_PLACE, FIELD = "by time", "by place", "field"

#: The tables, of times or of places, that steps read for themselves.
_TABLES = {"integrate": ("arcs",), "average": ("arcs",), "seasonal": ("turbidities",)}
#: The tables that have the cells along their last axis.
CELL_TABLES = ("up_range", "turbidities", "horizon")

#: The quantity that is 0 with the sun down all through an interval.
_SUN = "mu_beam"

#: An array of (row, cell), and the number of its first row.
Piece = tuple[np.ndarray, int]
#: Where a value comes from: the number of a step, and which of that step's outputs it is.
Source = tuple[int, int]


@dataclass(frozen=True)
class Reach:
    """How far in time a quantity looks from its own sample: so many seconds, and so many rows further.

    None looks across a sample that has no sun, which lets the kernel skip the night.
    """

    seconds: float = 0.0
    steps: int = 0

    def __bool__(self) -> bool:
        return bool(self.seconds or self.steps)

    def rows(
        self, middle: np.ndarray, starts: np.ndarray, stops: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Widen ranges of rows by this reach, given every row's time in ascending order."""
        if self.seconds:
            starts = np.searchsorted(middle, middle[starts] - self.seconds, "left")
            stops = np.searchsorted(middle, middle[stops - 1] + self.seconds, "right")
        return np.maximum(starts - self.steps, 0), np.minimum(stops + self.steps, len(middle))


@dataclass(frozen=True)
class Node:
    """How to compute a quantity from others, which are nodes or names."""

    kind: str  # a kind of step (see ``operations``), or "output" for one of several outputs of a step
    inputs: tuple[Node | str, ...]
    detail: Any = None
    coefficients: tuple[float, ...] = ()
    reach: Reach = Reach()
    #: Inputs that are not looked at with the sun down, and so need not be computed there.
    by_day: tuple[int, ...] = ()


Quantity = Node | str
#: A function stands for a definition that is costly to build, and is called only when needed.
Definition = Quantity | Callable[[], Quantity]


def formula(
    function: Callable[..., Any], *inputs: Quantity, c: Sequence[float] = (), **named: Quantity
) -> Node:
    """Apply a formula. An argument that is not given is the quantity that has its name."""
    names = [name for name in inspect.signature(function).parameters if name != "c"]
    rest = (named.get(name, name) for name in names[len(inputs) :])
    by_day = tuple(index for index, name in enumerate(names) if name.startswith("by_day"))
    return Node("pointwise", (*inputs, *rest), function, tuple(c), by_day=by_day)


def sparse(function: Callable[..., Any], low: float, high: float) -> Node:
    """A formula whose result is looked at only where its first argument lies between two bounds."""
    return replace(formula(function), kind="sparse", coefficients=(low, high))


def previous(value: Quantity) -> Node:
    return Node("previous", (value, "adjacent"), reach=Reach(steps=1))


def following(value: Quantity) -> Node:
    return Node("following", (value, "adjacent"), reach=Reach(steps=1))


def spread(value: Quantity, link: Quantity, seconds: float) -> Node:
    """A weighted sum along time (see ``stages``), whose links break at least every ``seconds``."""
    return Node("spread", (value, link), reach=Reach(seconds))


@dataclass(frozen=True)
class Average:
    """A mean over daylight of ``formula(c, direction(c, sun), sun)``, weighted by ``weight(sun's height)``.

    ``c`` holds the parameters, and ``sun`` is a unit vector as east, north and up.
    """

    direction: Callable[..., Any]
    formula: Callable[..., Any]
    weight: Callable[..., Any]
    #: Whether the formula counts as 0 while the sun is behind the table ``horizon``.
    shaded: bool = False


def average(how: Average, parameters: Sequence[Quantity], at_night: Quantity, nodes: Sequence[float]) -> Node:
    """See ``Average``, and ``solar.path`` for the nodes."""
    place = ("up_x", "up_y", "up_z", "cos_lon", "sin_lon")
    return Node("average", (at_night, *place, *parameters), how, tuple(nodes))


@dataclass(eq=False)
class Step:
    """A distinct computation, with its inputs resolved."""

    kind: str
    sources: tuple[Source, ...]
    detail: Any
    coefficients: np.ndarray
    extent: int = DAYLIGHT
    #: The cases, such as the models of a list, whose results need this step, as bits.
    cases: int = 0


@dataclass(frozen=True, eq=False)
class Program:
    steps: tuple[Step, ...]
    reach: Reach
    #: The names of the arrays that it loads, and what each varies over.
    loads: Mapping[str, str]
    #: The value that is 0 with the sun down, if there are steps that need not be computed then.
    sun: Source | None

    @property
    def needs(self) -> list[str]:
        """Names of all that it needs from outside: what it loads, and the tables that the kernel reads."""
        tables = [name for step in self.steps for name in _TABLES.get(step.kind, ())]
        shaded = any(step.kind == "average" and step.detail.shaded for step in self.steps)
        return [*self.loads, *tables, *["horizon"] * shaded, *("sun_range", "up_range") * bool(self.reach)]


def plan(
    wanted: Sequence[tuple[int, Quantity]],
    definitions: Mapping[str, Definition],
    given: Collection[str],
    varies: Callable[[str], str],
) -> Program:
    """Order the work so that each quantity is computed once, and only where it is needed.

    Each wanted quantity comes after the number of its case. A name that is ``given``, or that has no definition, is
    loaded, and ``varies`` says over what.
    """
    nodes: list[Node] = []
    steps: list[Step] = []
    reaches: list[Reach] = []
    numbers: dict[Any, int] = {}
    named: dict[str, Source] = {}
    seen: dict[int, tuple[Node, Source]] = {}  # by identity, since hashing a node walks all of its inputs

    def add(node: Node, sources: Sequence[Source]) -> Source:
        if node.kind == "output":
            return sources[0][0], node.detail
        key = (node.kind, node.detail, node.coefficients, *sources)
        if key not in numbers:
            numbers[key] = len(steps)
            seconds = max([node.reach.seconds, *(reaches[number].seconds for number, _ in sources)])
            rows = node.reach.steps + max((reaches[number].steps for number, _ in sources), default=0)
            nodes.append(node)
            steps.append(Step(node.kind, tuple(sources), node.detail, np.array(node.coefficients)))
            reaches.append(Reach(seconds, rows))
        return numbers[key], 0

    def resolve(quantity: Definition) -> Source:
        if callable(quantity):
            return resolve(quantity())
        if isinstance(quantity, Node):
            if id(quantity) not in seen:
                if quantity.by_day:
                    resolve(_SUN)
                seen[id(quantity)] = quantity, add(quantity, [resolve(item) for item in quantity.inputs])
            return seen[id(quantity)][1]
        if quantity not in named:
            loaded = quantity in given or quantity not in definitions
            named[quantity] = (
                add(Node("load", (), quantity), []) if loaded else resolve(definitions[quantity])
            )
        return named[quantity]

    for index, (case, quantity) in enumerate(wanted):
        store = steps[add(Node("store", (), index), [resolve(quantity)])[0]]
        store.extent, store.cases = CORE, 1 << case
    sun = named[_SUN] if any(node.by_day for node in nodes) else None
    if sun is not None:
        steps[sun[0]].extent, steps[sun[0]].cases = CORE, (2 << max(case for case, _ in wanted)) - 1
    _widen(steps, nodes, sun[0] if sun else 0)
    reach = Reach(max(reach.seconds for reach in reaches), max(reach.steps for reach in reaches))
    return Program(tuple(steps), reach, {s.detail: varies(s.detail) for s in steps if s.kind == "load"}, sun)


def _widen(steps: Sequence[Step], nodes: Sequence[Node], sun: int) -> None:
    """Give each step the least extent that serves all of its users. None can skip the night before ``sun``."""
    for number in reversed(range(len(steps))):
        step, node = steps[number], nodes[number]
        if node.reach:
            step.extent |= DAY
        elif number < sun or step.kind in ("load", "average"):
            step.extent = step.extent or CORE
        for index, (source, _) in enumerate(step.sources):
            steps[source].cases |= step.cases
            if not (index in node.by_day and step.extent == CORE):
                steps[source].extent |= step.extent
