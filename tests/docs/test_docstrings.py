"""The public calls' docstrings, and the page that is made from them."""

import doctest
import inspect

import pytest

from scripts import api_page

CALLS = {name: item for name, item in api_page.public() if inspect.isfunction(item)}


@pytest.mark.parametrize("name", CALLS)
def test_each_public_call_says_what_it_returns_and_has_an_example_that_runs(name):
    text = inspect.getdoc(CALLS[name])
    assert {"Returns", "Examples"} <= set(api_page.sections(text))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_the_reference_page_is_up_to_date():
    assert api_page.PAGE.read_text("utf-8") == api_page.page(), "run python -m scripts.api_page"
