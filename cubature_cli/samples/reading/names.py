"""What a column's name says: its role, its unit, or that it only counts rows."""

import re
import unicodedata

_ROLES = {
    "x": "x",
    "y": "y",
    "r": "r radius radii radial span spanwise rho ρ rayon radio raggio",
    "angle": "angle angles angular ang theta θ phi φ azimuth azimuthal azim azi az psi ψ circumferential "
    "winkel angulo angolo",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_FILLERS = re.compile(
    r"pos|position|coord|coords|coordinates?|loc|location|axis|distance|dist|polar|site|stage|wafer|probe|rake"
    r"|points?|norm|normali[sz]ed|rel|relative|fraction|percent|pct|in|of|from|cent(er|re)"
)
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "km": 1e3}
METRES |= {"in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048, "mil": 2.54e-5}
ANGLE_UNITS = dict.fromkeys(("°", "deg", "degs", "degree", "degrees"), "deg")
ANGLE_UNITS |= dict.fromkeys(("rad", "rads", "radian", "radians"), "rad")

_BRACKETED = re.compile(r"[\[({]([^\])}]*)[\])}]")
_THING = r"site|point|pt|probe|sample|node|row|col|ring|rake|die|slot|wafer|lot|sensor|tap|run"
_NUMBERING = re.compile(rf"(({_THING}|meas|measurement) ?)?(#|no|nr|num|number|id|idx|index)|unnamed( \d+)?")
_NUMBERED = re.compile(rf"{_THING}|die (x|y|row|col)|[ij]")
_SUMMARY = re.compile(
    r"\W*(\d\W*)?(mean|avg|average|median|std|stdev|stddev|sd|standard|sigma|min|minimum|max|maximum|range|sum"
    r"|total|count|uniformity|variance|mittelwert|summe|moyenne)\b",
    re.IGNORECASE,
)
PARTNERS = {"x": "y", "y": "x", "r": "angle", "angle": "r"}  # the other coordinate of each


def folded(name: str) -> str:
    """A name without its case, accents or stray spaces."""
    plain = unicodedata.normalize("NFKD", name.replace("º", "°"))
    return " ".join(
        "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf")).casefold().split()
    )


def bare(name: str) -> str:
    """A name without its bracketed unit."""
    return _BRACKETED.sub("", folded(name)).strip()


def original(name: str) -> str:
    """A repeated name without the `.1` that pandas and R add to it."""
    return re.sub(r"(?<=\D)\.\d+$", "", name)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\b[XYR])(?=[A-Z][a-z])", " ", name)
    text = re.sub(r"^([xyr])(pos|coord|loc|mm)", r"\1 \2", bare(spaced))
    return re.findall(r"[^\W_]+|[°%]", text)


def unit(name: str) -> str:
    if bracketed := _BRACKETED.search(folded(name)):
        return bracketed[1].strip()
    known = [word for word in _words(name) if word in METRES or word in ANGLE_UNITS or word == "%"]
    return known[-1] if known else ""


def role(name: str) -> str | None:
    """x, y, r or angle, for names such as `X (mm)`, `pos_y`, `r/R` and `Azimuth angle [°]`."""
    name = original(name)
    if re.fullmatch(r"[xyr]( ?/ ?|[_ ]over[_ ])(r|d|r_?(0|max|tip))", bare(name)):
        return bare(name)[0]
    words = _words(name)
    units = [word for word in words if word in METRES or word in ANGLE_UNITS or word == "%"]
    roles = {_ROLE_OF.get(word) for word in words if word not in units and not _FILLERS.fullmatch(word)}
    if not roles and len(words) == 1 and ANGLE_UNITS.get(words[0]) == "deg":
        return "angle"
    return roles.pop() if len(roles) == 1 else None


def counts_rows(name: str, is_small: bool) -> bool:
    """Whether whole numbers under this name are labels: any under `Site ID`, small ones under `Probe`."""
    words = " ".join(re.findall(r"[^\W_]+|#", folded(name)))
    return bool(_NUMBERING.fullmatch(words) or (is_small and _NUMBERED.fullmatch(words)))


def is_summary(label: str) -> bool:
    return _SUMMARY.match(label) is not None
