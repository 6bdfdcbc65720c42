"""Models and reports display as tables, through the formatter that Jupyter's kernel uses."""

from xml.etree import ElementTree

import pytest

import xdiffuse

DisplayFormatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter


def displayed(thing):
    """The text form, and the rows of the HTML form, which must be well-formed."""
    forms, _ = DisplayFormatter().format(thing)
    rows = ElementTree.fromstring(forms["text/html"]).iter("tr")
    return forms["text/plain"], {row[0].text: row[1].text for row in rows}


@pytest.mark.parametrize(
    ("name", "row", "says"), [("erbs", "coefficients", "0.9511"), ("abreu2019", "by zone", "abreu2019_tm")]
)
def test_a_model(name, row, says):
    text, rows = displayed(xdiffuse.get_model(name))
    assert says in text and says in rows[row]


def test_every_model_shows_its_citation():
    for name, citation in xdiffuse.list_models().citation.items():
        assert displayed(xdiffuse.get_model(name))[1]["citation"] == citation


def test_a_report(station):
    text, rows = displayed(station.diffuse.inspect())
    assert "TMY3" in text and "TMY3" in rows["product"]
    assert "36.1" in rows["location"]
