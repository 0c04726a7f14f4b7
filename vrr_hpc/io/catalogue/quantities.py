"""The quantities that a catalogue's columns may hold, and the names under which they come."""

import math
import re
from enum import Enum, IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from astropy import units as u


class Naming(Enum):
    """How a column's name points to a quantity."""

    WORD = auto()  # mass
    SYMBOL = auto()  # m
    WORD_IN_OTHER_CASE = auto()  # Mass
    SYMBOL_IN_OTHER_CASE = auto()  # M, which often means something else
    RELATED = auto()  # logM or initial_mass, which is never read unless it is asked for


class Contents(IntEnum):
    """What a table's columns are enough for. Of a file's tables, one of a higher kind is preferred."""

    OTHER = 0
    STATE_VECTORS = 1
    ELEMENTS = 2


class Quantity(NamedTuple):
    """What a column may hold. `kinds` are the units that it may be compared with, and none means any.

    `symbols` are exact spellings. `words` and `related` are patterns for a name in lower case without its joints.
    `described_otherwise` finds, in a file's description of a column, that it holds something else.
    """

    meaning: str
    kinds: tuple[u.UnitBase, ...] = ()
    limits: tuple[float, float] = (-math.inf, math.inf)
    symbols: tuple[str, ...] = ()
    words: str = ""
    related: str = ""
    described_otherwise: str = ""


VECTOR = ("lx", "ly", "lz")
ANGLES = ("i", "node")
POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
# The sets of columns that give an orbit. Of those that a table has whole, the first is used.
ORBIT_FORMS = (("a", "e", *VECTOR), ("a", "e", *ANGLES), (*POSITION, *VELOCITY))
# A table need not have these, and --column may say that it has none.
OPTIONAL = ("m", "t", "name")

# An inclination of π that was rounded up to 3.142 is still an inclination.
MAX_INCLINATION = 180.05
MAX_NODE = 720.0

CAPITAL_OMEGA = "(cap|capital|big|large|upper|uppercase)(om|omega)|omega(cap|capital|big|upper)"
_OWNER = "(star|stellar|particle|body|current)"


def _components() -> dict[str, Quantity]:
    components = {}
    for number, axis in enumerate("xyz", 1):
        components[f"l{axis}"] = Quantity(
            f"the {axis} component of the angular momentum",
            symbols=tuple(f"{letter}{joint}{axis}" for letter in "ljh" for joint in ("", "_")),
        )
        components[axis] = Quantity(
            f"the position's {axis}",
            kinds=(u.m,),
            symbols=(axis, f"x{number}", f"r{axis}", f"r_{axis}"),
            words=f"(pos|position|coord|coordinate)s?{axis}|{axis}(pos|position)",
        )
        components[f"v{axis}"] = Quantity(
            f"the velocity's {axis}",
            kinds=(u.m / u.s,),
            symbols=(f"v{axis}", f"v_{axis}", f"v{number}"),
            words=f"(vel|velocity|velocities){axis}|{axis}(vel|velocity|dot)",
        )
    return {role: components[role] for role in (*VECTOR, *POSITION, *VELOCITY)}


QUANTITIES = {
    "m": Quantity(
        "the mass",
        kinds=(u.kg,),
        limits=(0, math.inf),
        symbols=("m",),
        words=rf"mass|masses|mstar|m\*|msun|{_OWNER}mass(es)?|mass{_OWNER}",
        related=r"(log|log10|lg|ln)\(?m(\W.*|star|sun|ini|init)?|(?!.*(2mass|massratio|massfrac|massloss)).*mass.*"
        r"|m(ini|init|initial|zams|act|cur)",
        described_otherwise=r"^(?!.*mass).*(anomaly|magnitude|phot\.mag)",
    ),
    "a": Quantity(
        "the semi-major axis",
        kinds=(u.m, u.rad),
        limits=(0, math.inf),
        symbols=("a",),
        words="sma|semi|semimajor|semimajoraxis",
        related=r"(log|log10|lg|ln)\(?(a|sma)(\W.*)?",
        described_otherwise="^(?!.*axis).*(extinction|acceleration)",
    ),
    "e": Quantity(
        "the eccentricity",
        kinds=(u.one,),
        limits=(0, 1),
        symbols=("e",),
        words="ecc|eccen|eccentricity",
        described_otherwise="^(?!.*eccentricity).*(anomaly|energy|reddening)",
    ),
    "i": Quantity(
        "the inclination",
        kinds=(u.rad,),
        limits=(0, MAX_INCLINATION),
        symbols=("i",),
        words="inc|incl|inclination",
        described_otherwise=r"^(?!.*inclin).*(magnitude|phot\.mag|index)",
    ),
    "node": Quantity(
        "the ascending node",
        kinds=(u.rad,),
        limits=(-MAX_NODE, MAX_NODE),
        symbols=("Omega", "Ω"),
        words=f"lan|raan|(lon|long|longitude|omega|pa)?(of)?(the)?(asc|ascending)?node(lon|longitude)?|{CAPITAL_OMEGA}",
        related=r"(?!a\w*node).*node.*|omega\.?\d",
        described_otherwise="^(?!.*node).*peri",
    ),
    **_components(),
    "t": Quantity(
        "the time of the snapshot",
        symbols=("t",),
        words="time|simtime|ttot|tphys|(snap|snapshot|step|timestep|frame|output)(id|num|number)?",
        related="epoch|age|date|m?jd|run|reali[sz]ation|model|sim|simulation|cluster",
    ),
    "name": Quantity("the star's name", words="(star|particle|body)?(name|ids?)|star|object|nam", related="source"),
}

_PERICENTRE = re.compile(
    r"omega|ω|w|aop|(arg|argument)(of)?(p|peri.*)|peri(centre|center|apsis|astron)?|(small|little)omega"
)
# These abbreviations serve for the node and for the argument of pericentre alike.
_EITHER_ANGLE = ("Om", "OM", "om", "O")
_UNCERTAINTY = re.compile(r"^(e|d|s|sig|sigma|u|f|q|r|n|l)_|err|unc|sigma|flag|_(e|lo|hi|min|max)$", re.IGNORECASE)


@lru_cache(maxsize=4096)
def meanings_of(name: str) -> dict[str, Naming]:
    """Return the quantities that a column of this name may hold."""
    joined = re.sub(r"[-_ ]|(?<=\D)\.(?=\D)", "", name)
    meanings = {}
    for role, quantity in QUANTITIES.items():
        if name in quantity.symbols:
            meanings[role] = Naming.SYMBOL
        elif quantity.words and re.fullmatch(quantity.words, joined.casefold()) and not name.startswith("e_"):
            meanings[role] = Naming.WORD if joined.islower() else Naming.WORD_IN_OTHER_CASE
        elif name.casefold() in map(str.casefold, quantity.symbols) and name not in ("omega", "ω"):
            meanings[role] = Naming.SYMBOL_IN_OTHER_CASE
        elif quantity.related and re.fullmatch(quantity.related, joined.casefold()) and not is_uncertainty(name):
            meanings[role] = Naming.RELATED
    return meanings


def is_uncertainty(name: str) -> bool:
    return bool(_UNCERTAINTY.search(name))


def is_pericentre(name: str) -> bool:
    """Tell whether a name is one that only the argument of pericentre has."""
    return "node" not in meanings_of(name) and bool(_PERICENTRE.fullmatch(re.sub(r"[-_ .]", "", name).casefold()))


def is_either_angle(name: str) -> bool:
    return name in _EITHER_ANGLE


def logarithm_base(name: str) -> float | None:
    """Return the base of a column whose name, like logM or ln(a), says that it holds logarithms."""
    match = re.match(r"(log|lg|ln)(?=10|[\W_]|m|a$|sma|stellar|star)", name, re.IGNORECASE)
    return None if match is None else math.e if match[1].lower() == "ln" else 10.0
