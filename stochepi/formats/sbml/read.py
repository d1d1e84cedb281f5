"""Reading an SBML document of level 2 or 3."""

import contextlib
import re
from collections import Counter
from typing import Any
from xml.parsers import expat

from ...algebra.formula import Initial
from ...base.arguments import is_finite
from ...base.errors import ModelError, StochepiError, warn
from ...language import limits
from ...language.writer import Draft
from ...model.model import from_text
from .events import add_events
from .mathml import libsbml, unsupported
from .reactions import add_channels
from .scope import Scope
from .write import ANNOTATION, sbml_text

_DEEPEST_XML = 400
_COSMETIC = re.compile("annotation|notes|xhtml|metaid|sboterm", re.IGNORECASE)
_DRAWING = re.compile(
    r"package '?(layout|render)|listOf(Layouts|\w*RenderInformation)", re.IGNORECASE
)


def sbml_to_text(xml: str) -> str:
    # A file of our own carries its text, which holds only while nobody has edited the SBML.
    original, ours = _scan(_as_utf8(xml)), None
    with contextlib.suppress(StochepiError):
        ours = original and sbml_text(from_text(original))
    if ours and ours.split() == xml.split():
        return original
    text, caveats = _translate(xml)
    with contextlib.suppress(StochepiError):
        if ours and _statements(_translate(ours)[0]) == _statements(text):
            return original
    for caveat in caveats:
        warn(caveat)
    return text


def _statements(text: str) -> list[str]:
    return [line for line in text.splitlines() if not line.startswith("#")]


def _as_utf8(xml: str) -> str:
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub(r"^\s*<\?xml[^>]*>\s?", "", xml)


def _translate(xml: str) -> tuple[str, list[str]]:
    """The model text that the SBML says, and what must be said of it."""
    document = libsbml.readSBMLFromString(_as_utf8(xml))
    _refuse_packages(document)
    _refuse_errors(document)
    if document.getModel() is None or document.getLevel() < 2:
        raise ModelError("This file holds no SBML model of level 2 or 3.")
    try:
        scope = Scope(document.getModel())
        return _text(scope), scope.caveats
    except RecursionError:
        raise ModelError("This model's definitions are circular, or nested too deep.") from None


def _refuse_packages(document: Any) -> None:
    """Those that change what a model means."""
    if document.getLevel() < 3:
        return
    for k in range(document.getNumPlugins()):
        package = document.getPlugin(k).getPackageName()
        matters = package == "fbc" or document.getPackageRequired(package)
        if matters and package != "l3v2extendedmath":
            raise unsupported(f"the package '{package}'")


def _refuse_errors(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        is_cosmetic = _COSMETIC.search(error.getShortMessage()) or _DRAWING.search(
            f"package {error.getPackage()} {error.getMessage()}"
        )
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not is_cosmetic:
            raise ModelError(
                f"Line {error.getLine()}: this is not valid SBML. "
                f"{' '.join(error.getMessage().split())}"
            )


def _text(scope: Scope) -> str:
    draft = Draft()
    add_channels(scope, draft)
    add_events(scope, draft)
    valueless = []
    for id_, name in scope.names.items():
        if scope.is_state(id_):
            draft.define(Initial(name), scope.first(id_))
        elif id_ in scope.assigned:
            draft.define(name, scope.assigned[id_])
        elif id_ in scope.starts or is_finite(scope.values[id_]):
            draft.define(name, scope.first(id_))
        else:
            valueless.append(id_)
    # A constant with no finite value does no harm unless something uses it.
    used = draft.names_used()
    for id_ in valueless:
        if scope.names[id_] in used:
            draft.define(scope.names[id_], scope.first(id_))
    for name, value in scope.locals.items():
        draft.define(name, value)
    title = " ".join((scope.model.getName() or scope.model.getId()).split())
    return draft.text(description="\n".join([title, *scope.caveats]))


def _scan(xml: str) -> str:
    """Refuse what would harm libsbml's parser, and pick out our own annotation."""
    parser = expat.ParserCreate(namespace_separator=" ")
    path: list[str] = []  # the elements that are open
    found: list[str] = []
    counts: Counter[str] = Counter()

    def start(name: str, _: Any) -> None:
        path.append(name)
        counts[name.rpartition(" ")[2]] += 1
        if (
            len(path) > _DEEPEST_XML
            or counts["species"] > limits.WRITTEN_SPECIES
            or counts["reaction"] > limits.WRITTEN_CHANNELS
        ):
            raise ModelError(
                f"SBML is limited to {limits.WRITTEN_SPECIES:,} species, "
                f"{limits.WRITTEN_CHANNELS:,} reactions "
                f"and elements nested {_DEEPEST_XML} deep."
            )

    def doctype(*_: Any) -> None:
        raise ModelError(
            "This XML has a DOCTYPE, which SBML never needs and which can pull in other files. "
            "Remove it."
        )

    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = doctype
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda data: (
        found.append(data) if path[-1] == f"{ANNOTATION} text" else None
    )
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as error:
        raise ModelError(f"This is not well-formed XML: {error}.") from None
    return "".join(found)
