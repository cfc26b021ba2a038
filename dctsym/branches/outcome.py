"""What the cells and the lattice hand back when Ctrl-C stops them."""

from collections.abc import Sequence

from dctsym.transform.series import BallSeries


class Stopped(KeyboardInterrupt):
    """`best` has the best series so far for each sum, or None where there is none yet."""

    def __init__(self, best: Sequence[BallSeries | None]) -> None:
        super().__init__()
        self.best = list(best)
