"""What a column's name says: its role, its unit, or that it only counts rows."""

import re
import unicodedata
from functools import lru_cache

_ROLES = {
    "x": "x",
    "y": "y",
    "z": "z",
    "r": "r radius radii radial span spanwise rho ρ rayon radio raggio",
    "angle": "angle angles angular ang theta θ phi φ azimuth azimuthal azim azi az psi ψ circumferential "
    "winkel angulo angolo",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
PARTNERS = {"x": "y", "y": "x", "r": "angle", "angle": "r"}  # the other coordinate of each

_POSITION = r"pos|position|coords?|coordinates?|loc|location|distance|dist"
_FRACTION = r"norm|normali[sz]ed|rel|relative|fraction|fractional|frac"
# Words that leave a name's role as it is.
_FILLERS = re.compile(
    rf"{_POSITION}|{_FRACTION}|axis|polar|site|stage|wafer|probe|rake|points?|centroid|percent|percentage|pct"
    r"|in|of|from|cent(er|re)"
)
# Words beside x or y that make a position, though not as surely as none does. The first kind count steps.
_STEPS = r"die|chip|shot|field|map|pixel|pix|px|index|idx"
_PLACES = re.compile(
    rf"{_STEPS}|cell|face|node|vertex|grid|mesh|meas|measurement|scan|sample|spot|sensor|substrate|chuck"
    r"|global|world|abs|absolute|actual|nominal|target"
)
# And those that make a vector's component, though its unit is a length.
_VECTORS = re.compile(
    r"[duvw]|delta|shift|offset|err(or)?|dev(iation)?|disp(l|lacement)?|deform(ation)?|deflection|overlay|ovl"
    r"|res(idual)?|size|width|pitch|step|sigma|std|fwhm|cd"
)
# A coordinate over the disc's radius or diameter, as in `r/R`, `x/D` and `2r/D`.
_RATIO = re.compile(
    r"(?P<twice>2 ?\*? ?)?(?P<axis>[xyzr])( ?/ ?|[_ ]over[_ ])"
    r"(?P<size>a|[rd](_?(0|o|w|max|tip|wall|out|outer|pipe))?)"
)
_GRID_AXES = {"col": "x", "column": "x", "row": "y"}
# ParaView numbers a point's components, and STAR-CCM+ puts their letters in brackets.
_NUMBERED_AXIS = re.compile(r"(points|coordinates|cell ?centers)[:_]([012])", re.IGNORECASE)
_BRACKETED_AXIS = re.compile(r"\[([xyz])\]", re.IGNORECASE)

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "km": 1e3}
METRES |= {"in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048, "mil": 2.54e-5}
ANGLE_UNITS = dict.fromkeys(("°", "deg", "degs", "degree", "degrees"), "deg")
ANGLE_UNITS |= dict.fromkeys(("rad", "rads", "radian", "radians"), "rad")
_UNITS = {*METRES, *ANGLE_UNITS, "%"}

_BRACKETED = re.compile(r"[\[({]([^\])}]*)[\])}]")
_THING = r"site|point|pt|probe|sample|node|row|col|ring|rake|die|slot|wafer|lot|sensor|tap|run"
_NUMBERING = re.compile(
    rf"(({_THING}|meas|measurement|cell|face|element|vertex) ?)?(#|no|nr|num|number|id|idx|index)"
    r"|unnamed( \d+)?|vtk.*ids"
)
_NUMBERED = re.compile(rf"{_THING}|(die|chip|map) ?(x|y|row|col|column)|[xy] (die|chip)|[ij]")
_SUMMARY = re.compile(
    r"\W*(\d\W*)?(mean|avg|average|median|std|stdev|stddev|sd|standard|sigma|min|minimum|max|maximum|range|sum"
    r"|total|count|uniformity|variance|mittelwert|summe|moyenne)\b",
    re.IGNORECASE,
)


@lru_cache(4096)
def folded(name: str) -> str:
    """A name without its case, accents or stray spaces."""
    plain = unicodedata.normalize("NFKD", name.replace("º", "°"))
    return " ".join(
        "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf")).casefold().split()
    )


def tidy(name: str) -> str:
    """As a record shows it: names that look the same are the same, whatever their spaces and accents are."""
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", name)).replace("\u200b", "").strip()


def without_unit(name: str) -> str:
    return _BRACKETED.sub("", name).strip()


def bare(name: str) -> str:
    """A folded name without its bracketed unit."""
    return without_unit(folded(name))


def original(name: str) -> str:
    """A repeated name without the `.1` that pandas and R add to it."""
    return re.sub(r"(?<=\D)\.\d+$", "", name)


def _words(name: str) -> list[str]:
    name = _BRACKETED_AXIS.sub(r" \1", original(name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\b[XYZR])(?=[A-Z][a-z])", " ", name)
    text = re.sub(r"^([xyzr])(pos|coord|loc|mm|die)", r"\1 \2", bare(spaced))
    text = re.sub(r"^(pos|position|coord|coordinate|die)([xyz])\b", r"\1 \2", text)
    return re.findall(r"[^\W_]+|[°%]", text)


def written_unit(name: str) -> str:
    """The unit in a name: what its last brackets hold, or else a word that is known as one."""
    if bracketed := _BRACKETED.findall(_BRACKETED_AXIS.sub("", name)):
        return bracketed[-1].strip()
    known = [word for word in _words(name) if word in _UNITS]
    return known[-1] if known else ""


def unbracketed(text: str) -> str:
    """A cell in a row of units, without any brackets round the whole of it."""
    return (whole[1] if (whole := _BRACKETED.fullmatch(text.strip())) else text).strip()


def is_unit(text: str) -> bool:
    """Whether a cell holds only a coordinate's unit, or a sign that it has none."""
    return folded(unbracketed(text)) in (*_UNITS, "-", "px", "pixel", "pixels")


def unit(name: str) -> str:
    return folded(written_unit(name))


def _telling_words(name: str) -> list[str]:
    return [word for word in _words(name) if word not in _UNITS and not _FILLERS.fullmatch(word)]


@lru_cache(4096)
def role(name: str) -> str | None:
    """x, y, z, r or angle, for names such as `X (mm)`, `pos_y`, `Points:2`, `r/R` and `Azimuth angle [°]`."""
    name = original(name)
    if numbered := _NUMBERED_AXIS.fullmatch(bare(name)):
        return "xyz"[int(numbered[2])]
    if ratio := _RATIO.fullmatch(bare(name)):
        return ratio["axis"]
    roles = {_ROLE_OF.get(word) for word in _telling_words(name)}
    if not roles and [ANGLE_UNITS.get(word) for word in _words(name)] == ["deg"]:
        return "angle"
    return roles.pop() if len(roles) == 1 else None


@lru_cache(4096)
def likely_axis(name: str) -> tuple[str, str] | None:
    """The axis and the other words of a name such as `Die x (mm)` or `MAP_ROW`, but not `Velocity X`."""
    words = _telling_words(name)
    axes = [word for word in words if word in ("x", "y", "z", *_GRID_AXES)]
    if len(axes) != 1:
        return None
    rest = [word for word in words if word != axes[0]]
    is_length = unit(name) in METRES and not any(map(_VECTORS.fullmatch, rest))
    if is_length or all(map(_PLACES.fullmatch, rest)):
        return _GRID_AXES.get(axes[0], axes[0]), " ".join(rest)
    return None


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def is_position(name: str) -> bool:
    """Whether it names a place along some line, as `Position (mm)` does, without saying which."""
    return _has_word(name, _POSITION) and not _telling_words(name)


def counts_steps(name: str) -> bool:
    """Whether a coordinate of this name numbers dies or pixels."""
    return _has_word(name, "|".join([_STEPS, *_GRID_AXES])) and unit(name) not in METRES


def is_span(name: str) -> bool:
    return _has_word(name, "span|spanwise") or (_has_word(name, "height") and is_percentage(name))


def is_percentage(name: str) -> bool:
    return "%" in name or re.search(r"percent|pct", name, re.IGNORECASE) is not None


def is_fraction(name: str) -> bool:
    return re.search(rf"(\b|_)({_FRACTION})(\b|_)", folded(name)) is not None or _has_word(name, _FRACTION)


def wall(name: str) -> float | None:
    """The disc's radius in a coordinate of this name, if that is a ratio: 1 for `r/R`, and 0.5 for `r/D`."""
    whole = 100.0 if is_percentage(name) else 1.0
    if ratio := _RATIO.fullmatch(bare(original(name))) or _RATIO.fullmatch(unit(name)):
        return whole * (2 if ratio["twice"] else 1) / (2 if ratio["size"].startswith("d") else 1)
    is_a_share = role(name) == "r" and is_fraction(name) and unit(name) not in METRES
    return whole if is_a_share else None


def counts_rows(name: str, is_small: bool) -> bool:
    """Whether whole numbers under this name are labels: any under `Site ID`, small ones under `Probe`."""
    words = " ".join(re.findall(r"[^\W_]+|#", folded(name)))
    return bool(_NUMBERING.fullmatch(words) or (is_small and _NUMBERED.fullmatch(words)))


def is_summary(label: str) -> bool:
    return _SUMMARY.match(label) is not None
