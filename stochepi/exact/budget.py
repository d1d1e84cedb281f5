"""How large a master equation may be."""

from dataclasses import dataclass

from ..base.errors import ModelError


class TooLarge(ModelError):
    def __init__(self, need: str) -> None:
        super().__init__(
            f"The master equation needs {need}. Use a smaller size, or sample with se.compare or "
            'se.simulate (engine="native" or "hybrid"); for large populations, '
            "se.extinction_probability and se.linear_noise are close."
        )


@dataclass
class Budget:
    states: int = 4_000_000
    work: float = 1e11  # multiplications, of which about 1e9 take a second
    tolerance: float = 1e-9  # the probability that may be lost

    def spend(self, work: float) -> None:
        if work > self.work:
            raise TooLarge(f"at least {work:.0e} more multiplications, which is past its budget")
        self.work -= work
