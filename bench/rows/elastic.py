"""The elastic sheet, against amplitudes and against the same energy in JAX."""

from collections.abc import Iterator

import numpy as np
import tasks
from problems import bubble
from rivals.elastic_jax import JaxBubble
from rivals.release import Release
from timing import race, seconds

import sapfc

from .common import Row, ms

# On these points each model's height is within 0.1% of its own limit, and neither warns.
_ELASTIC_POINTS, _AMPLITUDE_POINTS = 64, 96
_JAX_POINTS = 99


def against_amplitudes() -> Iterator[Row]:
    with Release("0.2.0") as release:
        theirs = release.contender("steady_bubble", "SAPFC", _AMPLITUDE_POINTS)
        times = race(
            {"ours": tasks.steady_bubble("ElasticSheet", _ELASTIC_POINTS), "theirs": theirs},
            rounds=5,
        )
    yield Row(
        "a bubble in a 60 nm box as an elastic sheet, against amplitudes in 0.2.0",
        times["theirs"] / times["ours"],
        "×",
        f"{ms(times['ours'])} against {ms(times['theirs'])}",
        at_least=10,
    )


def against_jax() -> Iterator[Row]:
    model, start = bubble("ElasticSheet", _JAX_POINTS)
    rival, ours = JaxBubble(model, start), sapfc.relax(model, start)
    energy, evaluations = rival.relax()
    if not np.isclose(energy, model.energy(ours.state).total, rtol=1e-9):
        raise SystemExit("JAX and sapfc end at different energies.")
    contenders = {
        "ours": tasks.steady_bubble("ElasticSheet", _JAX_POINTS),
        "theirs": lambda: seconds(rival.relax),
    }
    times = race(contenders)
    each = times["ours"] / ours.evaluations, times["theirs"] / evaluations
    yield Row(
        "relaxing an elastic bubble on 99² points, against JAX with L-BFGS",
        times["theirs"] / times["ours"],
        "×",
        f"{ms(times['ours'])} against {ms(times['theirs'])}",
    )
    yield Row(
        "one evaluation of that bubble, against JAX",
        each[1] / each[0],
        "×",
        f"{ms(each[0])} against {ms(each[1])}; {ours.evaluations} evaluations with the check of "
        f"stability, against {evaluations} without",
        at_least=2,
    )
