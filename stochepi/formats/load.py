"""Finding a model by catalog name or in a file."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from ..base.errors import ModelError
from ..base.files import PathLike, read_text, similar_file
from ..base.text import suggest
from ..language import limits
from ..language.parser import plain, read_spec
from ..model import catalog
from ..model.model import Model, from_spec


def load(
    source: PathLike, preset: str | None = None, infected: Sequence[str] | str | None = None
) -> Model:
    """Load a built-in model, a file of channels or equations, or an SBML file.

    Parameters
    ----------
    source : str or path
        A catalog name, or a file. A file that holds XML is read as SBML, whatever its ending.
    preset : str, optional
        One of the model's ``preset`` lines to apply.
    infected : sequence of str, optional
        The infected species, in place of the model's own list.

    Examples
    --------
    >>> se.load("sir-vital", preset="fig1").parameters["beta"]
    0.003
    """
    text, is_sbml = _read(source)
    try:
        if is_sbml:
            from .sbml.read import sbml_to_text

            text = sbml_to_text(text)
        spec = read_spec(text)
        if infected is not None:
            names = infected.replace(",", " ").split() if isinstance(infected, str) else infected
            places = {key: place for key, place in spec.places.items() if key != "infected:"}
            spec = dataclasses.replace(
                spec, infected=tuple(dict.fromkeys(map(plain, names))) or None, places=places
            )
        model = Model(spec) if is_sbml else from_spec(spec)
        if preset is None:
            return model
        if preset not in model.presets:
            raise ModelError(f"There is no preset '{preset}'. {suggest(preset, model.presets)}")
        return Model(spec.redefined(dict(dict(spec.presets)[preset])))
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from None


def _read(source: PathLike) -> tuple[str, bool]:
    if isinstance(source, str):
        if source.lower() in catalog.names() and not (
            source != source.lower() and Path(source).is_file()
        ):
            return catalog.text(source.lower()), False
        if "->" in source or "\n" in source:
            raise ModelError(
                "This looks like model text. Read it with se.parse; se.load takes a catalog name "
                "or a file."
            )
    elif not hasattr(source, "__fspath__"):
        raise ModelError(f"se.load takes a catalog name or a file, not {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.suffix and len(path.parts) <= 1 and not path.is_file():
        raise ModelError(
            f"There is no built-in model or file named '{source}'. "
            f"{similar_file(source).strip() or suggest(str(source), catalog.names())}"
        )
    text = read_text(path, limits.FILE_BYTES)
    return text, text.lstrip().startswith(("<?xml", "<sbml", "<!"))
