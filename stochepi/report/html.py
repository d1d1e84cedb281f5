"""A comparison as HTML: a summary for notebooks, and a page that stands alone."""

import base64
import io
from html import escape

import sympy
from matplotlib.figure import Figure
from sympy.printing.mathml import MathMLPresentationPrinter

from ..algebra.formula import with_piecewise
from ..base.files import PathLike, replacing
from ..comparison.result import Result
from ..comparison.wording import report
from ..model.explain import equations
from ..model.model import Model, from_text, system_of
from ..plot.verdict import draw_comparison

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; }
body { padding: 0 1rem; color: #1a1a1a; background: white; }
h2 { font-size: 1.15rem; margin-top: 2rem; }
img { max-width: 100%; margin-top: 1.5rem; }
pre { background: #f4f4f4; padding: 1rem; overflow-x: auto; font-size: 0.85rem; }
math { math-style: normal; }
footer { color: #595959; font-size: 0.85rem; margin-top: 2rem; }
"""


def png(figure: Figure, dpi: int) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


def summary(result: Result) -> str:
    colour = {True: "#009E73", False: "#D55E00", None: "#808080"}[result.holds]
    cell = 'style="text-align: left; vertical-align: top; padding: 0.1em 1em 0.1em 0"'
    return "\n".join(
        [
            f'<div><p style="border-left: 5px solid {colour}; padding-left: 0.7em; font-size: '
            f'1.2em"><b>{escape(result.summary.attrs["verdict"])}</b></p>',
            *(
                f"<p><code>{escape(title)}</code> {escape(text)}</p>"
                for title, text in report.findings(result.summary, result._checks)
            ),
            *_measures(result, cell),
            "<table>",
            *(
                f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(text)}</td></tr>"
                for label, text in report.facts(result.summary)
            ),
            "</table>",
            *(
                f"<p><i>Note:</i> {escape(note)}</p>"
                for note in result.summary.attrs["notes"].splitlines()
            ),
            f"<p><b>{escape(result.summary.attrs.get('advice', ''))}</b></p>",
            "</div>",
        ]
    )


def _measures(result: Result, cell: str) -> list[str]:
    rows = [[escape(text) for text in row] for row in report.measures(result.summary)]
    if not rows:
        return []
    headings = "".join(f"<th {cell}>{text}</th>" for text in rows[0])
    body = [
        f"<tr><th {cell}>{title}</th><td {cell}>{ode}</td><td {cell}>{runs}</td></tr>"
        for title, ode, runs in rows[1:]
    ]
    return ['<table style="margin-bottom: 1em">', f"<tr>{headings}</tr>", *body, "</table>"]


def _equations(model: Model) -> str:
    def spell(expr: sympy.Expr) -> str:
        return str(MathMLPresentationPrinter().doprint(with_piecewise(expr)))

    sides = equations(system_of(model), spell, ("<mo>+</mo>", "<mo>−</mo>"))
    return "\n".join(
        f"<p><math><mfrac><mrow><mi>d</mi>{spell(sympy.Symbol(name))}</mrow><mrow><mi>d</mi><mi>t</mi></mrow></mfrac><mo>=</mo><mrow>{side}</mrow></math></p>"
        for name, side in sides.items()
    )


def script(result: Result) -> str:
    """Python that gives the same comparison."""
    attrs, numbers = result.summary.attrs, result.summary
    options = {
        "runs": int(numbers["runs"]),
        "seed": int(attrs["seed"]),
        "engine": str(attrs["engine"]),
        "start": float(attrs["start"]),
        "horizon": float(numbers["horizon"]),
        "threshold": int(numbers["threshold"]),
        "follow": bool(attrs["follow"]),
        "tolerance": float(attrs["tolerance"]),
    }
    if "leap" in attrs:
        options["leap"] = float(attrs["leap"])
    if not numbers["threshold"].attrs.get("given", True):
        del options["threshold"]  # each strain has its own, and an established infection none
    text = attrs["model"].replace("\\", "\\\\").replace('"""', r"\"\"\"")
    arguments = "".join(f"    {name}={value!r},\n" for name, value in options.items())
    return (
        f'import stochepi as se\n\nmodel = se.parse("""\n{text}""")\nresult = se.compare(\n    '
        f"model,\n{arguments})\nprint(result)\n"
    )


def write_page(result: Result, path: PathLike) -> None:
    model = from_text(result.summary.attrs["model"])
    title = escape((system_of(model).spec.description.splitlines() or ["Comparison"])[0])
    with replacing(path) as scratch:
        figure = Figure(layout="constrained")
        draw_comparison(figure, result)
        image = base64.b64encode(png(figure, 130)).decode()
        parts = [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
            summary(result),
            '<img alt="The runs against the ODE, and the spread of their outcomes" '
            f'src="data:image/png;base64,{image}">',
            f"<h2>The ODE, per unit size</h2>\n{_equations(model)}",
            f"<h2>To run it again</h2>\n<pre>{escape(script(result))}</pre>",
            f"<footer>{escape(result.summary.attrs['versions'])}</footer>\n</html>\n",
        ]
        scratch.write_text("\n".join(parts), encoding="utf-8")
