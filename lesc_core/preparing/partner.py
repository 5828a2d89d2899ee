"""The options that name the second variable of joint extremes, for flags and links."""

from dataclasses import dataclass

from ..options import Options, choice, counted, option
from ..reading.selection import RUNNING_STATISTICS, Selection


@dataclass(frozen=True)
class Partner(Options):
    """A second variable that must be extreme too. It is prepared as the first, unless told not."""

    joint_variable: str | None = option(
        None,
        str,
        "a variable's name",
        "A second variable that must be extreme at the same time.",
        phrase="together with {}",
    )
    joint_tail: str = choice(
        "upper",
        ("upper", "lower"),
        "The second variable's extremes: upper (high) or lower (low).",
        phrase="its low values",
    )
    joint_daily: str | None = choice(
        None,
        ("mean", "max", "min", "sum"),
        "Its daily statistic (default: as the first's).",
        phrase="its daily {}",
    )
    joint_running: int | None = counted(
        None,
        1,
        "Its running window in steps, such as 90 for drought (default: as the first's).",
        phrase="its window of {} steps",
    )
    joint_running_stat: str | None = choice(
        None,
        RUNNING_STATISTICS,
        "The statistic of its window (default: as the first's).",
        phrase="its window's {}",
    )

    def selection(self, first: Selection, same_dataset: bool, base: Selection) -> Selection:
        """How the second variable is read; `base` says how another dataset is."""
        if same_dataset:
            base = first.replace(units=None, accumulation=Selection().accumulation)
        chosen = first.carried_to("joint")
        chosen |= {name: getattr(self, f"joint_{name}") or chosen[name] for name in OWN}
        return base.replace(**chosen, variable=self.joint_variable or base.variable)


# The first variable's options that the second may set otherwise.
OWN = tuple(name for name in Selection().carried_to("joint") if f"joint_{name}" in Partner.names())
