import doctest

import pytest

from cmbench import api, families


@pytest.mark.parametrize("module", [api, families])
def test_the_examples_in_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
