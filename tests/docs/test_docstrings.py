import doctest

import pytest

from cmbench import api, families, verification
from cmbench.formats import reading
from cmbench.report.picture import figure


@pytest.mark.parametrize("module", [api, families, verification, reading, figure])
def test_the_examples_in_docstrings(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
