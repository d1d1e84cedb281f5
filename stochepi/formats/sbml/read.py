"""Reading an SBML document of level 2 or 3."""

import contextlib
import re
from collections import Counter
from typing import Any
from xml.parsers import expat

from ...model import limits
from ...model.errors import ModelError, StochepiError, is_finite
from ...model.formula import to_text
from ...model.model import from_text
from .events import event_lines
from .mathml import libsbml, unsupported
from .reactions import channel_lines
from .scope import Scope
from .write import ANNOTATION, sbml_text

_DEEPEST_XML = 400


def sbml_to_text(xml: str) -> str:
    text, original = _translate(xml)
    # A file of our own carries its text, which holds only while nobody has edited the SBML.
    with contextlib.suppress(StochepiError):
        if original and _translate(sbml_text(from_text(original)))[0] == text:
            return original
    return text


def _translate(xml: str) -> tuple[str, str]:
    xml = '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub(r"^\s*<\?xml[^>]*>\s?", "", xml)
    original = _scan(xml)
    document = libsbml.readSBMLFromString(xml)
    for plugin in (document.getPlugin(k) for k in range(document.getNumPlugins())):
        package = plugin.getPackageName()
        if (
            document.getLevel() > 2
            and package != "l3v2extendedmath"
            and (package == "fbc" or document.getPackageRequired(package))
        ):
            raise unsupported(f"the package '{package}'")
    for error in (document.getError(k) for k in range(document.getNumErrors())):
        cosmetic = re.search(
            "annotation|notes|xhtml|metaid|sboterm", error.getShortMessage(), re.IGNORECASE
        )
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not cosmetic:
            raise ModelError(
                f"Line {error.getLine()}: this is not valid SBML. "
                f"{' '.join(error.getMessage().split())}"
            )
    if document.getModel() is None or document.getLevel() < 2:
        raise ModelError("This file holds no SBML model of level 2 or 3.")
    try:
        return _text(Scope(document.getModel())), original
    except RecursionError:
        raise ModelError("This model's definitions are circular, or nested too deep.") from None


def _text(scope: Scope) -> str:
    lines, names = channel_lines(scope) + event_lines(scope), scope.names
    valueless = []
    for id_, name in names.items():
        if scope.is_state(id_):
            lines.append(f"{name}(0) = {to_text(scope.first(id_))}")
        elif id_ in scope.assigned:
            lines.append(f"{name} = {to_text(scope.assigned[id_])}")
        elif id_ in scope.starts or is_finite(scope.values[id_]):
            lines.append(f"{name} = {to_text(scope.first(id_))}")
        else:
            valueless.append(id_)
    # A constant with no finite value does no harm unless something reads it.
    used = set(re.findall(r"\w+", "\n".join(line.partition("@")[2] or line for line in lines)))
    lines += [
        f"{names[id_]} = {to_text(scope.first(id_))}" for id_ in valueless if names[id_] in used
    ]
    lines += [f"{name} = {to_text(value)}" for name, value in scope.locals.items()]
    title = " ".join((scope.model.getName() or scope.model.getId()).split())
    return "\n".join([f"# {title}"] * bool(title) + lines) + "\n"


def _scan(xml: str) -> str:
    """Refuse what would harm libsbml's parser, and pick out our own annotation."""
    parser, path, found, counts = (
        expat.ParserCreate(namespace_separator=" "),
        [],
        [],
        Counter[str](),
    )

    def start(name: str, _: Any) -> None:
        path.append(name)
        counts[name.rpartition(" ")[2]] += 1
        if (
            len(path) > _DEEPEST_XML
            or counts["species"] > limits.SPECIES
            or counts["reaction"] > limits.CHANNELS
        ):
            raise ModelError(
                f"SBML is limited to {limits.SPECIES:,} species, {limits.CHANNELS:,} reactions "
                f"and elements nested {_DEEPEST_XML} deep."
            )

    def doctype(*_: Any) -> None:
        raise ModelError(
            "This XML has a DOCTYPE, which SBML never needs and which can pull in other files. "
            "Remove it."
        )

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = lambda _: path.pop()
    parser.CharacterDataHandler = lambda data: (
        found.append(data) if path[-1] == f"{ANNOTATION} text" else None
    )
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as error:
        raise ModelError(f"This is not well-formed XML: {error}.") from None
    return "".join(found)
