"""Small SBML documents, from a list of their elements."""

import re
from pathlib import Path

import libsbml

import stochepi as se

LISTS = {
    "FunctionDefinitions": "<functionDefinition",
    "Compartments": "<compartment",
    "Species": "<species",
    "Parameters": "<parameter",
    "InitialAssignments": "<initialAssignment",
    "Rules": ("<assignmentRule", "<rateRule"),
    "Reactions": "<reaction",
    "Events": "<event",
}
LEVELS = {
    2: 'xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"',
    3: 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"',
}


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(str(formula))).partition("?>")[2]


def element(tag, *children, **attributes):
    """An attribute that is None is left out."""
    given = {name: int(x) if isinstance(x, bool) else x for name, x in attributes.items()}
    written = "".join(f' {name}="{x}"' for name, x in given.items() if x is not None)
    return f"<{tag}{written}>{''.join(children)}</{tag}>"


def compartment(size=4, **attributes):
    return element("compartment", id="cell", size=size, constant=False, **attributes)


def species(name, amount=None, **attributes):
    usual = {"hasOnlySubstanceUnits": True, "boundaryCondition": False, "constant": False}
    place = {"id": name, "compartment": "cell", "initialAmount": amount}
    return element("species", **place | usual | attributes)


def parameter(name, value=None):
    return element("parameter", id=name, value=value, constant=False)


def rule(kind, variable, formula):
    return element(f"{kind}Rule", math(formula), variable=variable)


def start(symbol, formula):
    return element("initialAssignment", math(formula), symbol=symbol)


def reaction(used, made, law, reversible=False, local=None):
    """Each side gives the stoichiometries of its species. ``local`` has the law's own values."""
    parts = []
    for tag, side in {"listOfReactants": used, "listOfProducts": made}.items():
        references = [
            element("speciesReference", species=name, stoichiometry=n, constant=True)
            for name, n in side.items()
        ]
        parts.append(element(tag, *references))
    own = [element("localParameter", id=name, value=x) for name, x in (local or {}).items()]
    parts.append(element("kineticLaw", math(law), element("listOfLocalParameters", *own)))
    return element("reaction", *parts, id="step", reversible=reversible)


def event(trigger, changes, priority=None, delay=None, early=True, persistent=True, primed=False):
    """``changes`` are as in 'A = 3; B = A'. A primed trigger counts as true before the start."""
    parts = []
    if trigger:
        parts.append(element("trigger", math(trigger), initialValue=primed, persistent=persistent))
    for tag, formula in {"priority": priority, "delay": delay}.items():
        if formula is not None:
            parts.append(element(tag, math(formula)))
    pairs = [change.split(" = ") for change in changes.split("; ") if change]
    assignments = [element("eventAssignment", math(value), variable=x) for x, value in pairs]
    parts.append(element("listOfEventAssignments", *assignments))
    return element("event", *parts, useValuesFromTriggerTime=early)


def document(*elements, level=3, header="", **attributes):
    """``header`` has more attributes for the document, and the others are the model's."""
    lists = [
        element(f"listOf{name}", *(x for x in elements if x.startswith(tags)))
        for name, tags in LISTS.items()
    ]
    text = f"<sbml {LEVELS[level]} {header}>{element('model', *lists, **attributes)}</sbml>"
    text = re.sub(r"<(listOf\w+)></\1>", "", text)
    if level == 2:  # which has none of these
        text = re.sub(r' (initialValue|persistent)="."| constant="1"', "", text)
    return text


def load_text(text):
    Path("m.xml").write_text(text)
    return se.load("m.xml")


def load(*elements, **options):
    return load_text(document(*elements, **options))
