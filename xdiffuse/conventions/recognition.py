"""Which product the data are: the one that ``product=`` names, or the ones that the metadata fit."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.time.periods import parse_period
from xdiffuse.errors import InputError
from xdiffuse.products import Accumulation, Clues, Product, all_products, find_product, get_product
from xdiffuse.solar.timeline import DAY

_RUNNING = re.compile(r"running[_ -](total|mean)s?(?::(.+))?")


class Recognition(NamedTuple):
    """The product whose conventions apply to the values, if there is one."""

    product: Product | None
    finding: Finding
    named: bool = False
    #: Products that fit equally well, and differ in timing. None of them is picked.
    tied: tuple[Product, ...] = ()
    ghi_source: str | None = None
    #: A warning, if a converter has dropped the attributes that would confirm the product.
    warning: str | None = None


def _found(product: Product | None, evidence: str, *, named: bool = False) -> Recognition:
    finding = Finding("product", product.title if product else "none", evidence)
    return Recognition(product, finding, named, ghi_source=product.ghi_source if product else None)


def named_product(keyword: object) -> Product | None:
    """The product that ``product=`` names, or describes as in "running_total:24h"; None for "none"."""
    text = str(keyword).strip()
    found = _RUNNING.fullmatch(text)
    if found is None:
        return None if text.lower() == "none" else get_product(text)
    restart = parse_period(found[2]) if found[2] else None
    if restart and DAY % restart.seconds:
        raise InputError(
            f"In product={text!r}, the period between restarts is counted from midnight, so it must divide a day, "
            "as '6h' does."
        )
    kind: Literal["total", "mean"] = "total" if found[1] == "total" else "mean"
    return Product(
        name=text,
        title=f"running {kind}s" + (f" that restart every {restart}" if restart else ""),
        ghi_source=None,
        label="end",
        accumulation=Accumulation(kind, found[2], local=True),
        overrules_file=True,
        sources={},
        real_file=False,
    )


def runs_from_first_time_stamp(keyword: object) -> bool:
    """Whether ``product=`` makes values count from the first time stamp, which must then not be cut off."""
    product = None if keyword is None else named_product(keyword)
    return bool(product and product.accumulation and not product.accumulation.restart)


def recognise(clues: Clues, keyword: object) -> Recognition:
    """For data that are not standard yet."""
    if keyword is not None:
        product = named_product(keyword)
        variants = (p for p in all_products() if product and product.name in p.variant_of)
        return _found(next((p for p in variants if p.evidence(clues)), product), "product=", named=True)
    fitting = {product: evidence for product in all_products() if (evidence := product.evidence(clues))}
    outranked = {name for product in fitting for name in product.outranks}
    best = [product for product in fitting if product.name not in outranked]
    if not best:
        return _found(None, "no known product fits")
    if len({(p.label, p.interval, p.accumulation) for p in best}) == 1:
        return _found(best[0], fitting[best[0]])._replace(warning=_warning_if_unconfirmed(clues, best[0]))
    sources = {product.ghi_source for product in best}
    undecided = _found(None, f"the metadata fit {' and '.join(product.title for product in best)}")
    return undecided._replace(tied=tuple(best), ghi_source=sources.pop() if len(sources) == 1 else None)


def _warning_if_unconfirmed(clues: Clues, product: Product) -> str | None:
    if not (clues.energy and product.resembles and clues.says(product.converter_marks)):
        return None
    return (
        f"Taking {clues.name!r} for {product.title}, but a converter has dropped the attributes that tell it from "
        f"{', '.join(map(repr, product.resembles))}. Confirm with product={product.name!r}, or name another."
    )


def recognise_standard(clues: Clues, keyword: object, applied: dict[str, object]) -> Recognition:
    """For standardized data, to which no product's conventions must be applied again.

    ``product=`` then only says where GHI comes from, unless it describes an accumulation or the timing had
    been assumed.
    """
    if keyword is None:
        return _found(None, "the data are standardized already")
    found, earlier = recognise(clues, keyword), named_product(applied.get("product", "none"))
    if earlier and found.product and found.product.name not in (earlier.name, *earlier.variant_of):
        raise InputError(
            f"These values were read as {earlier.name!r} already. Give product= to the original data, "
            "or say only where they come from with ghi_source=."
        )
    described = found.product is not None and find_product(found.product.name) is None
    acts = not earlier and (described or applied.get("timing_assumed"))
    return found if acts else found._replace(product=None)
