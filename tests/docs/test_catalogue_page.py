"""The catalogue's page, as it is written for the site."""

import re

import xdiffuse
from docs._ext import catalogue_page


def test_erbs_reads_as_in_the_paper():
    assert catalogue_page.coefficients(xdiffuse.get_model("erbs")) == [
        "kt ≤ 0.22:        kd = 1 - 0.09 kt",
        "0.22 < kt ≤ 0.8:  kd = 0.9511 - 0.1604 kt + 4.388 kt² - 16.638 kt³ + 12.336 kt⁴",
        "0.8 < kt:         kd = 0.165",
    ]


def test_every_model_is_there_once_with_its_errata():
    _, *sections = re.split(r"\(model-(\w+)\)=", catalogue_page.page())
    assert sorted(sections[::2]) == sorted(xdiffuse.list_models().index)
    for name, text in zip(sections[::2], sections[1::2], strict=True):
        model = xdiffuse.get_model(name)
        assert all(words in text for words in [model.citation.partition("doi:")[0], *model.notes])
        assert ("*suspect*" in text) == (model.status == "suspect")
