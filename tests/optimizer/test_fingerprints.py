import itertools

import numpy as np

from gridwright_optimizer.fingerprints import fingerprints


def test_plans_that_differ_slightly_have_different_fingerprints():
    plans = np.array(list(itertools.product([0, 1, 2**16], repeat=10))).reshape(-1, 2, 5)
    assert len(set(fingerprints(plans).tolist())) == 3**10


def test_a_fingerprint_depends_on_its_own_row_alone():
    plans = np.random.default_rng(0).integers(30_000, size=(50, 4, 5))
    alone = [fingerprints(plan[None].astype(np.int32))[0] for plan in plans]
    assert fingerprints(np.asfortranarray(plans)).tolist() == alone
    assert fingerprints(plans[:0]).shape == (0,)
