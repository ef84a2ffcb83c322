"""What the scheduler asks of a proof rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from cmbench.proofs.attempt import Attempt


class Rule(ABC):
    """One way to prove a bound for one positive spanning set. It works in turns.

    Attributes
    ----------
    anytime
        Whether work that will not settle the question still raises the bound.
    most_search
        The most seconds of search for each of its own, while the bound stands still. It is more
        than usual if this rule's bound should rise steadily.
    spent
        The seconds that its turns have taken.
    solve
        The scheduler, for a rule that makes smaller problems.
    """

    anytime, most_search = False, 0.1

    def __init__(self, attempt: Attempt, solve: Callable[[Attempt], None]) -> None:
        self.attempt, self.solve = attempt, solve
        self.spent = 0.0

    @staticmethod
    def applies(attempt: Attempt) -> bool:
        """Whether the rule can be used on these rows."""
        return True

    @staticmethod
    def goes_first(attempt: Attempt) -> bool:
        """Whether it is sure to be cheapest, so that the others need not be asked."""
        return False

    @abstractmethod
    def cost(self) -> float:
        """Guess, at once, the seconds still needed. Infinity means that it has nothing to do.

        A rule that must look before it can tell gives a multiple of the look's cost.
        """

    @abstractmethod
    def advance(self, seconds: float) -> None:
        """Work for about so long. A step that cannot be resumed may take its `cost` instead."""

    @staticmethod  # noqa: B027 (most rules have no kernels)
    def warm_up() -> None:
        """Compile the rule's kernels."""
