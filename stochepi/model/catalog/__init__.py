"""The built-in models, as text files."""

from importlib import resources


def names() -> list[str]:
    files = resources.files(__name__).iterdir()
    return sorted(file.name.removesuffix(".rxn") for file in files if file.name.endswith(".rxn"))


def text(name: str) -> str:
    return (resources.files(__name__) / f"{name}.rxn").read_text(encoding="utf-8")
