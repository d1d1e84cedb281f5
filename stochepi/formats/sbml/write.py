"""A model as SBML level 3, in counts."""

import re
import unicodedata
from typing import Any
from xml.sax.saxutils import escape

import sympy

from ...model.errors import ModelError
from ...model.files import PathLike, replacing
from ...model.formula import SIZE, TIME, start_symbol
from ...model.model import Model, system_of
from ...model.program import evaluate
from ...model.text import Text
from .mathml import libsbml

ANNOTATION = "urn:stochepi:model:1"


class _Infix(Text):
    forms = {"where": "piecewise({1}, {0} > 0, {2})", "log": "ln({0})"}


def to_sbml(model: Model, path: PathLike) -> None:
    """Write the model as SBML level 3 version 2, with amounts in counts and the ODE's rate laws.

    The model text goes along as an annotation, so `load` gives back an equal model unless the
    SBML has been edited since.

    Examples
    --------
    >>> se.to_sbml(se.load("sir"), "sir.xml")
    >>> se.load("sir.xml") == se.load("sir")
    True
    """
    with replacing(path) as scratch:
        scratch.write_text(sbml_text(model), encoding="utf-8")


def sbml_text(model: Model) -> str:
    document = libsbml.SBMLDocument(3, 2)
    _Writer(model, document.createModel()).write()
    return str(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


class _Writer:
    def __init__(self, model: Model, target: Any) -> None:
        self.system, self.target = system_of(model), target
        self.network = self.system.network
        self.taken: set[str] = set()
        names = [
            *model.species,
            *(name for name, _ in self.system.spec.definitions if not name.endswith("(0)")),
            "size",
        ]
        self.ids = {
            name: self._fresh(name) for name in sorted(names, key=lambda name: not name.isascii())
        }

    def _fresh(self, name: str) -> str:
        id_ = re.sub(
            r"[^A-Za-z0-9_]",
            lambda mark: re.sub(r"\W", "", unicodedata.name(mark[0], "x").split()[-1].lower()),
            name,
        )
        id_ = f"_{id_}" if id_[0].isdigit() else id_
        while id_ in self.taken:
            id_ += "_"
        self.taken.add(id_)
        return id_

    def _math(self, expr: sympy.Expr, form: str = "{}") -> Any:
        expr = expr.xreplace({SIZE: sympy.S.One}) if self.system.spec.size == 1 else expr
        # Stand-ins, since the parser would take a user's 'avogadro' or 'true' for its own.
        names = {
            s.name: "time" if s == TIME else f"__{k}__"
            for k, s in enumerate(sorted(expr.free_symbols, key=str))
        }
        node = libsbml.parseL3Formula(form.format(_Infix.spell(expr, names)))
        for name, stand_in in names.items():
            if name != "t":
                node.renameSIdRefs(stand_in, self.ids[name])
        return node

    def _counted(self, expr: sympy.Expr, is_count: bool = False) -> sympy.Expr:
        starts = {start_symbol(name): sympy.Symbol(name) for name in self.network.species}
        return self.network.in_counts(expr.xreplace(starts)) * (SIZE if is_count else 1)

    def write(self) -> None:
        text = escape(re.sub(r"[\x00-\x08\x0b-\x1f]", " ", self.system.spec.to_text()))
        self.target.setAnnotation(
            "<annotation><stochepi:text "
            f'xmlns:stochepi="{ANNOTATION}">{text}</stochepi:text></annotation>'
        )
        self._variables()
        for j in range(len(self.network.channels)):
            self._channel(j)
        for event, condition in zip(self.network.events, self.network.conditions, strict=True):
            made = _set(self.target.createEvent(), UseValuesFromTriggerTime=False)
            trigger = (
                self._math(self._fixed(event.trigger.expr), "time >= {}")
                if event.kind == "at"
                else self._math(self._counted(self._fixed(condition)), "{} > 0")
            )
            _set(made.createTrigger(), InitialValue=False, Persistent=True, Math=trigger)
            past = event.kind == "at" and evaluate(event.trigger.expr, self.system.values) < 0
            for name, value in event.assignments:
                if past and name in self.network.species:  # the initial state already has it
                    continue
                math = self._math(
                    self._counted(
                        self._fixed(self.network.expand(value)), name in self.network.species
                    )
                )
                _set(made.createEventAssignment(), Variable=self.ids[name], Math=math)

    def _fixed(self, expr: sympy.Expr) -> sympy.Expr:
        """Initial values as numbers, for mathematics that is read during a run."""
        return expr.xreplace(
            {
                s: sympy.Float(self.system.values[s.name])
                for s in expr.free_symbols
                if s.name.endswith("(0)")
            }
        )

    def _variables(self) -> None:
        network, system, target = self.network, self.system, self.target
        compartment = _set(
            target.createCompartment(),
            Id=self._fresh("population"),
            Constant=True,
            Size=1.0,
            SpatialDimensions=3,
        ).getId()
        for name, count in zip(network.species, system.initial, strict=False):
            _set(
                target.createSpecies(),
                Id=self.ids[name],
                Name=name,
                Compartment=compartment,
                InitialAmount=float(count),
                HasOnlySubstanceUnits=True,
                BoundaryCondition=False,
                Constant=False,
            )
        if system.spec.size != 1:
            _set(
                target.createParameter(), Id=self.ids["size"], Value=system.spec.size, Constant=True
            )
        counts = dict(zip(network.quantity_names, network.quantity_is_count, strict=True))
        for name, value in system.spec.definitions:
            if not name.endswith("(0)"):
                parameter = _set(
                    target.createParameter(),
                    Id=self.ids[name],
                    Name=name,
                    Constant=name not in counts and name not in network.switched,
                )
                if name in counts:
                    _set(
                        target.createAssignmentRule(),
                        Variable=self.ids[name],
                        Math=self._math(
                            self._counted(self._fixed(network.expand(value)), counts[name])
                        ),
                    )
                    continue
                parameter.setValue(system.values[name])
                if value.names:
                    _set(
                        target.createInitialAssignment(),
                        Symbol=self.ids[name],
                        Math=self._math(self._counted(value.expr)),
                    )

    def _channel(self, j: int) -> None:
        network, channel = self.network, self.network.channels[j]
        law = self._math(self._counted(self._fixed(network.laws[j]), True))
        if channel.law == "drift":
            name = channel.products[0][0]
            if sum(name in dict(c.reactants + c.products) for c in network.channels) > 1:
                raise ModelError(
                    f'SBML does not let {name} have both channels and a term such as "{channel}". '
                    "Write that term as channels."
                )
            _set(self.target.createRateRule(), Variable=self.ids[name], Math=law)
            return
        reaction = _set(
            self.target.createReaction(),
            Id=self._fresh(channel.name or f"channel{j + 1}"),
            Reversible=False,
        )
        for side, create in (
            (channel.reactants, reaction.createReactant),
            (channel.products, reaction.createProduct),
        ):
            for name, n in side:
                _set(create(), Species=self.ids[name], Stoichiometry=float(n), Constant=True)
        for name, read in zip(network.species, network.reads[:, j], strict=False):
            if read and name not in dict(channel.reactants + channel.products):
                reaction.createModifier().setSpecies(self.ids[name])
        reaction.createKineticLaw().setMath(law)
