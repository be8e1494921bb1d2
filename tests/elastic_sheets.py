"""Elastic sheets that several tests use."""

import numpy as np
import samples

import sapfc
from sapfc import loads

MATERIAL = samples.TRIANGULAR.replace(poisson_ratio=0.2)
GRAPHENE = sapfc.units.preset("graphene")
WEI = sapfc.Elasticity.graphene(GRAPHENE)
NM = GRAPHENE.to_model("1 nm")
STRAIN = np.array([[0.01, 0.02], [-0.015, 0.025]])


def wavy(grid, **options):
    """A model, and a smooth state on which no term vanishes."""
    model = sapfc.ElasticSheet(grid, MATERIAL, **{"height_mobility": 3} | options)
    X, Y = samples.angles(grid)
    u = [0.4 * np.sin(X - Y + 1), 0.3 * np.cos(X + 2 * Y)]
    return model, model.state(displacement=u, height=samples.height(grid))


def graphene(points, sides, **options):
    """A free sheet in a box of so many nanometres. An option may be a function of the grid."""
    grid = sapfc.Grid(nx=points[0], ny=points[1], lx=sides[0] * NM, ly=sides[1] * NM)
    options = {k: x(grid) if k in ("loads", "coverage") else x for k, x in options.items()}
    options = {"height_mobility": 1, "units": GRAPHENE} | options
    return sapfc.ElasticSheet(grid, GRAPHENE.material, **options)


def bubble(side, points):
    """A model, and a start."""
    gap, energy = 0.34 * NM, GRAPHENE.to_model("0.25 J/m^2")
    acting = [loads.Adhesion(energy, gap), loads.Pressure(volume=0.0035 * (side * NM) ** 3)]
    model = graphene((points, points), (side, side), loads=lambda _: acting)
    bump = sapfc.surfaces.gaussian_bump(model.grid, height=side * NM / 30, width=side * NM / 7)
    return model, model.crystal(height=gap + bump)
