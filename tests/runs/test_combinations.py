"""A few dozen of the draws in combinations.py; `make combinations` checks thousands."""

import combinations
import pytest

pytestmark = pytest.mark.slow

SEEDS = range(48)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_combination_agrees_with_its_plainest_equivalent_or_is_refused(seed):
    outcome = combinations.check(seed)
    case = combinations.draw(seed)
    may_be_refused = case.stress is not None or any(x["kind"] == "clamp" for x in case.loads)
    assert outcome == "agrees" or may_be_refused, outcome


@pytest.mark.parametrize(
    ("factor", "count"),
    {"kind": 5, "method": 5, "precision": 2, "temperature": 2, "route": 2, "course": 3}.items(),
)
def test_these_seeds_draw_every_value(factor, count):
    assert len({getattr(combinations.draw(seed), factor) for seed in SEEDS}) == count
