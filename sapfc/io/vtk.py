"""A time series for ParaView, in VTK's XML formats."""

import base64
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Reals
from ..analysis import inputs
from ..analysis.catalogue import CATALOGUE, OF_A_REAL_SHEET, Entry, Fields, all_fields_of
from ..analysis.dislocations import known_cores
from ..analysis.spline import Spline
from ..errors import InputError
from ..models import Model, features
from ..state import State
from ..unit_system import labelled, scale
from ._shared import as_path
from .destination import replacing_series

DEFAULT_FIELDS = (
    "height",
    "order_parameter",
    "stress_xx",
    "stress_xy",
    "stress_yy",
    "mean_curvature",
    "gaussian_curvature",
    "energy_density",
)
_BLOCK = 2**20
_FRAME = re.compile(r"(sheet|lower|upper)_\d{5,}\.vts|dislocations_\d{5,}\.vtp")


def write_vtk(
    model: Model,
    states: State | Iterable[State],
    path: str | os.PathLike[str],
    *,
    fields: Iterable[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a series for ParaView, as NAME.pvd with its files in NAME_frames/.

    Each time has two parts: the sheet as a surface in space that carries `fields`, and the
    dislocations as points that carry their Burgers vectors. All are in the model's units.
    If it has `units`, lengths are in Å, and each field has its unit in its name. A stack
    has a sheet for each layer, with its own fields and with those of the interfaces.

    Args:
        model: any model, in one process.
        states: one state of that model, a run, or any series of states.
        path: the file NAME.pvd.
        fields: any of `analysis.FIELD_NAMES`. By default the height, order parameter, stresses,
            curvatures and energy density, the sPFC's density, and a stack's "gap", "twist" and
            "stacking_energy".
        overwrite: whether to replace a series that exists. It stays whole if the export fails.

    Returns:
        The path of the .pvd file.

    Examples:
        >>> model = sapfc.SAPFC(sapfc.Grid.from_cells(12, 7), sapfc.Material.triangular())
        >>> sapfc.io.write_vtk(model, model.crystal(), "sheet.pvd", fields=["height"]).name
        'sheet.pvd'
    """
    inputs.require_serial(model)
    target = as_path("path", path)
    if target.suffix != ".pvd":
        raise InputError(f"A VTK series is named {target.name!r}; end its name in .pvd.")
    if not target.name.isprintable():
        raise InputError(f"XML cannot hold the name {target.name!r}; use printable characters.")
    has, known = features(model), all_fields_of(model)
    if fields is None:
        is_built_in = has.follows_material or has.has_displacement
        fields = [
            x
            for x in DEFAULT_FIELDS
            if (is_built_in and x in known) or x == "height" or "curvature" in x
        ]
        fields += ["density"] if "density" in model.fields() else []
        fields += [name for name in known if name not in CATALOGUE | OF_A_REAL_SHEET]
    names = {
        x: known[x]
        for x in (_checks.choice("Each of fields", name, known) for name in inputs.as_names(fields))
    }
    folder = target.with_name(f"{target.stem}_frames")
    with replacing_series(target, folder, _FRAME, overwrite=overwrite) as (draft, frames):
        root, series = _document("Collection")
        for number, (own, state) in enumerate(inputs.as_frames(model, states)):
            parts = {
                **{f"{k}_{number:05d}.vts": x for k, x in _sheets(own, state, names).items()},
                f"dislocations_{number:05d}.vtp": _dislocations(own, state),
            }
            for part, (name, document) in enumerate(parts.items()):
                _save(document, frames / name)
                where = {"name": name.partition("_")[0], "file": f"{folder.name}/{name}"}
                SubElement(series, "DataSet", where, timestep=repr(state.time), part=str(part))
        _save(root, draft)
    return target


def _sheets(model: Model, state: State, names: dict[str, Entry]) -> dict[str, Element]:
    """Each surface by the name of its part."""
    whole, layers = Fields(model, state), {}
    if features(model).layers == 1:
        return {"sheet": _sheet(whole, state.height, dict.fromkeys(names, whole), names)}
    count = features(model).layers
    parts = ("lower", "upper") if count == 2 else [f"layer{index}" for index in range(count)]
    for index, part in enumerate(parts):
        own = Fields(*inputs.layer_of(model, state, index))
        sources = {name: own if name in CATALOGUE else whole for name in names}
        layers[part] = _sheet(whole, state.height[index], sources, names)
    return layers


def _sheet(
    whole: Fields, height: Reals, sources: dict[str, Fields], names: dict[str, Entry]
) -> Element:
    def closed(values: Any) -> Any:
        # The first row and column again, so that the surface covers the whole box.
        return np.pad(values, ((0, 1), (0, 1)), mode="wrap").ravel()

    model, state, grid = whole.model, whole.state, whole.model.grid
    extent = f"0 {grid.nx} 0 {grid.ny} 0 0"
    root, body = _document("StructuredGrid", WholeExtent=extent)
    _array(SubElement(body, "FieldData"), "TimeValue", [state.time]).set("NumberOfTuples", "1")
    piece = SubElement(body, "Piece", Extent=extent)
    data = SubElement(piece, "PointData")
    for name, fields in sources.items():
        unit = names[name].unit
        label = labelled(name, model.units, unit)
        data.attrib.setdefault("Scalars", label)
        _array(data, label, scale(fields.model.units, unit) * closed(fields[name]))
    x, y = np.meshgrid(np.linspace(0, grid.lx, grid.nx + 1), np.linspace(0, grid.ly, grid.ny + 1))
    points = np.column_stack([x.ravel(), y.ravel(), closed(height)])
    _array(SubElement(piece, "Points"), "position", scale(model.units, "Å") * points)
    return root


def _dislocations(model: Model, state: State) -> Element:
    cores = known_cores(model, state)
    x, y = np.reshape([(core.x, core.y) for core in cores], (-1, 2)).T
    root, body = _document("PolyData")
    piece = SubElement(body, "Piece", NumberOfPoints=str(len(x)), NumberOfVerts=str(len(x)))
    burgers = np.reshape([(*core.burgers, 0) for core in cores], (-1, 3))
    _array(
        SubElement(piece, "PointData", Vectors="burgers"),
        "burgers",
        scale(model.units, "Å") * burgers,
    )
    heights = [Spline(model.grid, h).at(x, y) for h in state.height.reshape(-1, *model.grid.shape)]
    points = np.column_stack([x, y, [heights[core.layer][n] for n, core in enumerate(cores)]])
    _array(SubElement(piece, "Points"), "position", scale(model.units, "Å") * points)
    vertices = SubElement(piece, "Verts")
    _array(vertices, "connectivity", np.arange(len(x)), kind="Int64")
    _array(vertices, "offsets", np.arange(len(x)) + 1, kind="Int64")
    return root


def _document(kind: str, **attributes: str) -> tuple[Element, Element]:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian")
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    return root, SubElement(root, kind, attributes)


def _array(parent: Element, name: str, values: ArrayLike, *, kind: str = "Float64") -> Element:
    """Append an array: a table of block sizes, then the compressed blocks, each in base 64."""
    array = np.asarray(values, "<f8" if kind == "Float64" else "<i8")
    raw = array.tobytes()
    blocks = [zlib.compress(raw[at : at + _BLOCK], 1) for at in range(0, len(raw), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(raw) % _BLOCK, *map(len, blocks)], "<u8")
    element = SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    element.set("NumberOfComponents", str(array.shape[1] if array.ndim == 2 else 1))
    element.text = (
        base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))
    ).decode()
    return element


def _save(root: Element, path: Path) -> None:
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
