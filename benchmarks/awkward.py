"""Whatever `auto` claims on an awkward set must verify, within 5 times its time plus 2 s."""

import warnings

import cmbench
from benchmarks.common import show, timed
from tests.awkward import awkward_run


def main(runs=10_000):
    refused, most = 0, (0.0, 0)
    for seed in range(runs):
        matrix, question, settings = awkward_run(seed)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            finding, result = timed(cmbench.cosine_measure, matrix, **question, **settings)
        try:
            checking, verdict = timed(cmbench.verify, matrix, result.certificate, **question)
        except cmbench.CmbenchError as fault:
            print(f"seed {seed}: {fault}")
            refused += 1
        else:
            refused += verdict.lower_bound < result.lower_bound
            most = max(most, (checking / (5 * finding + 2), seed))
    show(f"claims refused, of {runs:,}", "", refused, 0, at_most=True, unit="")
    show("slowest check / allowance", f"seed {most[1]}", most[0], 1, at_most=True)
