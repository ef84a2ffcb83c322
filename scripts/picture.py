"""Draws the README's picture."""

import numpy as np

import cmbench

S = np.random.default_rng(1).normal(size=(3, 16))
cmbench.plot(S, cmbench.cosine_measure(S)).savefig("results/figures/one_set.png", dpi=110)
