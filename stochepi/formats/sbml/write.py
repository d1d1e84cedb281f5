"""A model as SBML level 3, in counts."""

import re
import unicodedata
from typing import Any
from xml.sax.saxutils import escape

import sympy

from ...algebra.code import Code
from ...algebra.formula import SIZE, TIME, Initial, as_name
from ...algebra.program import evaluate
from ...base.errors import ModelError, warn
from ...base.files import PathLike, replacing
from ...base.text import listing
from ...language.statements import Event
from ...language.writer import write
from ...model.model import Model, system_of
from .mathml import libsbml

ANNOTATION = "urn:stochepi:model:1"


class _Infix(Code):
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
    if names := system_of(model).spec.output_names:
        warn(
            f"SBML has no flows or measures, so other tools will not see {listing(names)}. se.load "
            "reads them back from the annotation."
        )


def sbml_text(model: Model) -> str:
    document = libsbml.SBMLDocument(3, 2)
    _Writer(model, document.createModel()).fill()
    return str(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


class _Writer:
    def __init__(self, model: Model, target: Any) -> None:
        self.system = system_of(model)
        self.target = target
        self.network = self.system.network
        self.taken: set[str] = set()
        names = [*model.species, *self.system.spec.named_values, "size"]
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
        starts = {Initial(name).symbol: sympy.Symbol(name) for name in self.network.species}
        return self.network.in_counts(expr.xreplace(starts)) * (SIZE if is_count else 1)

    def fill(self) -> None:
        text = escape(re.sub(r"[\x00-\x08\x0b-\x1f]", " ", write(self.system.spec)))
        self.target.setAnnotation(
            "<annotation><stochepi:text "
            f'xmlns:stochepi="{ANNOTATION}">{text}</stochepi:text></annotation>'
        )
        self._species()
        self._parameters()
        for j in range(len(self.network.channels)):
            self._channel(j)
        self._events()

    def _events(self) -> None:
        """Priorities keep their order. Those before t = 0 all fire then, so they go by time."""
        events, timings = self.network.events, self.system.schedule.timings
        past = {e: min(timing.first, 0.0) for e, timing in timings.items()}
        order = sorted(range(len(events)), key=lambda e: past.get(e, 0.0))
        for e, (event, condition) in enumerate(zip(events, self.network.conditions, strict=True)):
            made = self._event(event, condition)
            if len(events) > 1:
                priority = sympy.Integer(len(events) - order.index(e))
                made.createPriority().setMath(self._math(priority))

    def _event(self, event: Event, condition: sympy.Expr) -> Any:
        if event.transfers or event.period:
            word = "chance" if event.transfers else "every"
            raise ModelError(
                f"SBML has no '{word}', which the event '{event}' uses. Write it as 'at' events "
                "that set counts, or keep the model as text."
            )
        made = _set(self.target.createEvent(), UseValuesFromTriggerTime=False)
        if event.kind == "at":
            trigger = self._math(self._fixed(event.trigger.expr), "time >= {}")
        else:
            trigger = self._math(self._counted(self._fixed(condition)), "{} > 0")
        _set(made.createTrigger(), InitialValue=False, Persistent=True, Math=trigger)
        is_past = event.kind == "at" and evaluate(event.trigger.expr, self.system.values) < 0
        for name, value in event.assignments:
            is_count = name in self.network.species
            if not (is_past and is_count):  # or the initial state already has it
                math = self._during_run(self.network.expand(value), is_count)
                _set(made.createEventAssignment(), Variable=self.ids[name], Math=math)
        return made

    def _during_run(self, expr: sympy.Expr, is_count: bool) -> Any:
        return self._math(self._counted(self._fixed(expr), is_count))

    def _fixed(self, expr: sympy.Expr) -> sympy.Expr:
        """Initial values as numbers, for mathematics that is read during a run."""
        return expr.xreplace(
            {
                s: sympy.Float(self.system.values[s.name])
                for s in expr.free_symbols
                if isinstance(as_name(s.name), Initial)
            }
        )

    def _species(self) -> None:
        compartment = self._fresh("population")
        _set(
            self.target.createCompartment(),
            Id=compartment,
            Constant=True,
            Size=1.0,
            SpatialDimensions=3,
        )
        for name, count in zip(self.network.species, self.system.initial, strict=False):
            _set(
                self.target.createSpecies(),
                Id=self.ids[name],
                Name=name,
                Compartment=compartment,
                InitialAmount=float(count),
                HasOnlySubstanceUnits=True,
                BoundaryCondition=False,
                Constant=False,
            )

    def _parameters(self) -> None:
        """A quantity has an assignment rule, and a derived constant an initial assignment."""
        network, system, target = self.network, self.system, self.target
        if system.spec.size != 1:
            _set(
                target.createParameter(), Id=self.ids["size"], Value=system.spec.size, Constant=True
            )
        is_count = dict(zip(network.quantity_names, network.quantity_is_count, strict=True))
        for name, value in system.spec.named_values.items():
            id_ = self.ids[name]
            is_constant = name not in is_count and name not in network.switched
            parameter = _set(target.createParameter(), Id=id_, Name=name, Constant=is_constant)
            if name in is_count:
                math = self._during_run(network.expand(value), is_count[name])
                _set(target.createAssignmentRule(), Variable=id_, Math=math)
                continue
            parameter.setValue(system.values[name])
            if value.names:
                math = self._math(self._counted(value.expr))
                _set(target.createInitialAssignment(), Symbol=id_, Math=math)

    def _channel(self, j: int) -> None:
        """As a reaction; or as a rate rule, if it is a term of the ODE."""
        network, channel = self.network, self.network.channels[j]
        law = self._during_run(network.laws[j], is_count=True)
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
