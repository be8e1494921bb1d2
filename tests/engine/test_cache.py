"""Compiled programs are kept by their structure, and never share a field or a parameter."""

import gc
import weakref
from unittest import mock

import numpy as np
from samples import TRIANGULAR, advance, box, difference, sheet

import sapfc
from sapfc._engine import program
from sapfc._engine.expression import Parameter
from sapfc._engine.vector import VectorSpace
from sapfc.models import discretisation_of


def compilations():
    return mock.patch.object(program, "_compile", side_effect=program._compile)


class Affine:
    def __init__(self, value, constant):
        workspace = discretisation_of(sapfc.SAPFC(box(9, 7), TRIANGULAR)).workspace
        space, self.factor = VectorSpace(workspace, {"f": False}), Parameter()
        self.given, self.result = space.vector(), space.vector()
        self.given.fill({"f": np.full((7, 9), value)})
        outputs = self.result.outputs({"f": self.factor * self.given.values["f"] + constant})
        self.program = program.Program(workspace, outputs)

    def __call__(self, factor):
        self.factor.value = factor
        self.program()
        return self.result.views()["f"][3, 4]


def test_twins_share_their_code_and_nothing_else():
    one = Affine(2, 0.5)
    with compilations() as spy:
        twin = Affine(3, 0.5)
        assert not spy.called
        other = Affine(3, 0.25)
    assert [one(5), twin(7), other(7), one(4), twin(7)] == [10.5, 21.5, 21.25, 8.5, 21.5]


def test_a_second_run_compiles_nothing_and_gives_the_same():
    program._compiled.clear()
    first = advance(*sheet("sapfc", box(15, 12), height_mobility=3), 0.3).state()
    with compilations() as spy:
        second = advance(*sheet("sapfc", box(15, 12), height_mobility=3), 0.3).state()
    assert not spy.called
    assert difference(first, second) == 0


def test_the_cache_keeps_no_field_alive():
    program._compiled.clear()
    affine = Affine(2, 0.5)
    affine(3)
    held = [weakref.ref(x) for x in (affine.given.array, affine.program.workspace)]
    del affine
    gc.collect()
    assert program._compiled
    assert [x() for x in held] == [None, None]
