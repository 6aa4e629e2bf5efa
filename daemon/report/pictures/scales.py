"""Round numbers for axes and legends."""

import math

# The floors of --delay-0 to --delay-5 in theme.css, as on the page.
DELAY_FLOORS_PERCENT = (0, 10, 25, 50, 100, 200)


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that reaches it."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def ticks_to(most: float) -> list[tuple[float, str]]:
    """Each tick's place along the axis, in percent, and its label."""
    step = round_step(most / 6)
    return [(round(100 * at * step / most, 2), f"{at * step:,g}") for at in range(int(most / step) + 1)]
