"""The statements in a header's lines, under the many names that programs give them."""

import re
import unicodedata
from dataclasses import dataclass, replace

from .channels import HEIGHT_WORDS, OTHER_WORDS
from .units import metres

_WIDTH = "width|breite|largeur|larghezza|ancho|anchura|largura|šířka|szerokość|ширина|幅|宽度"
_HEIGHT = "height|höhe|hoehe|hauteur|altezza|alto|altura|výška|wysokość|высота|高さ|高度"
_OF_SCAN = "(scan|real|physical|surface|map|field|total)"
_OF_HEIGHTS = "(z|zaxis|height|value|data)"
# Names in lower case without spaces or signs, each with its role and axes. The first match counts.
# A "side" is a length of the scan; an "extent" is that too, or a count of pixels if it is whole.
_NAMES = [
    ("side", "x", f"{_WIDTH}|x(real|size|length)|sizex|lx"),
    ("side", "y", f"{_HEIGHT}|y(real|size|length)|sizey|ly"),
    ("side", "xy", "scansize"),
    ("length", "x", f"{_OF_SCAN}width|fastaxissize"),
    ("length", "y", f"{_OF_SCAN}height|slowaxissize"),
    ("length", "xy", f"{_OF_SCAN}(size|area|dimensions)|scan(range|length)|fieldofview|fov"),
    ("extent", "x", "(image|data)width|w"),
    ("extent", "y", "(image|data)height|h"),
    ("extent", "xy", "(image|data|grid|matrix)?(size|dimensions?)|area"),
    ("count", "x", "(n|num|numberof)?col(umn)?s|(samps|samples|points)(per)?line|numpoints"),
    ("count", "y", "(n|num|numberof)?(rows|lines|profiles)|vertical"),
    ("count", "x", "horizontal"),
    ("count", "xy", "(image|scan)?(resolution|pixels|points)"),
    ("count", "yx", "shape"),
    ("step", "x", "pixelwidth"),
    ("step", "y", "pixelheight"),
    ("step", "xy", "(pixel|cell)(size|spacing|pitch)|(grid|point)spacing"),
    ("unit", "z", f"{_OF_HEIGHTS}units?|units?{_OF_HEIGHTS}"),
    ("unit", "xyz", "units?"),
    ("factor", "z", f"{_OF_HEIGHTS}(scale|scaling)?(factor|multiplier|calibration)"),
    ("scale", "z", f"{_OF_HEIGHTS}scale|scale{_OF_HEIGHTS}"),
    ("conversion", "z", f"{_OF_HEIGHTS}conversion(factor)?|bit2nm"),
    ("relief", "z", "zamplitude"),
    ("scaled", "z", "datascaleneeded"),
    ("missing", "z", "(nodata|missing|invalid)value|nodata"),
    ("aspect", "z", "aspectratio"),
    ("channel", "z", "(channel|kanal|kanál|canal|canale|канал)(name)?"),
    *(
        (role, axes, f"({axis})(axis)?({words})|({words})({axis})")
        for axes, axis in {"x": "x", "y": "y", "xy": "xy|lateral"}.items()
        for role, words in {
            "length": f"{_OF_SCAN}?(size|length|range|extent|amplitude)",
            "extent": "dim|dimension|res|resolution",
            "count": "n|(n|num|numberof)?(pixels|points)|count",
            "step": "d|delta|step|stepsize|spacing|pitch|increment|pixelsize|calibration",
            "scale": "scale",
            "unit": "units?",
        }.items()
    ),
]
_PADDING = ' \t,;|"#%!/\\'
_NEXT_NAME = r"(?:[,;|\t]\s*[^\W\d][\w ()\[\]-]*|\s+[^\W\d][\w()\[\]-]*\s*)[:=]"
_LABELLED = re.compile(rf"([^:=]+)[:=][\s,;|]*(.*?)(?={_NEXT_NAME}|$)")
_UNLABELLED = re.compile(r"([^\d\t,;|]+?)(?:[\t,;|]\s*|\s+(?=[-+.]?\d)|(?<=[Uu]nit)s?\s+)(.+)")
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[][->\s]*(.*)[)\]]|(?:[_/,]| in )\s*(\w+))")
_LONGEST_LINE = 300


@dataclass(frozen=True)
class Entry:
    """A name and its value; `role` and `axes` are empty if the name is unknown."""

    line: str
    name: str
    value: str
    role: str = ""
    axes: str = ""


def with_unit(label: str) -> tuple[str, str | None]:
    """The parts of ``z (nm)``, ``z [V]``, ``z/nm``, ``z_nm`` or ``z in nm``."""
    match = _WITH_UNIT.fullmatch(label)
    if match and (match[2] or metres(match[3] or "")):
        return match[1], match[2] or match[3]
    return label, None


def plain(line: str) -> str:
    """The line without quotes, a terminal's colour codes and comment marks."""
    line = unicodedata.normalize("NFKC", line[:_LONGEST_LINE])
    return re.sub(r'"|\x1b\[[\d;]*m', "", line).strip(_PADDING)


def title(line: str) -> tuple[str, str | None] | None:
    """The name and unit, if the line names a channel; a remark that mentions one does not."""
    name, unit = with_unit(plain(line))
    short = len(name.split()) <= 2 and not re.search("[:=,;|]", name)
    known = HEIGHT_WORDS.search(name) or OTHER_WORDS.search(name)
    return (name.strip("[] "), unit) if short and known else None


def entries(lines: list[str]) -> list[Entry]:
    """The statements of ``name: value``, ``a=1 b=2``, ``name,value,unit`` and ``name value``."""
    found = []
    for line in lines:
        if pairs := _LABELLED.findall(plain(line)):
            several = [_entry(line, *pair) for pair in pairs]
            found += several if several[0].role else several[:1]
        elif match := _UNLABELLED.fullmatch(plain(line)):
            entry = _entry(line, *match.groups())
            # Without a colon this may be a title or a row of column names.
            if entry.role == "channel" or re.match(r"[-+.]?\d", entry.value) or metres(entry.value):
                found.append(replace(entry, role="length") if entry.role == "side" else entry)
    return found


def _entry(line: str, name: str, value: str) -> Entry:
    name, value = name.strip(_PADDING), value.strip(_PADDING)
    bare, unit = with_unit(name)
    if unit and (metres(unit.partition("/")[0]) or unit.lower() in ("px", "pixel", "pixels")):
        name, value = bare, f"{value} {unit}"
    name = re.sub(r"[\W_]", "", name.lower())
    known = ((role, axes) for role, axes, pattern in _NAMES if re.fullmatch(pattern, name))
    return Entry(line, name, value, *next(known, ("", "")))
