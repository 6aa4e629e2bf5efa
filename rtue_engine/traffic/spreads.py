"""Times that are spread evenly between two bounds, for one group or for eight strands at once."""

from ..compute.compiled import inlined
from ..compute.vectors import Number, larger, root, smaller

# Vehicles travel as their count, and the sums of their times and squared times.
COUNT, TIME, SQUARE, CROSSED = 0, 1, 2, 3


@inlined
def even_moments(first: Number, last: Number) -> tuple[Number, Number]:
    """The mean and mean square of times spread evenly from `first` to `last`."""
    return (first + last) / 2, (first * first + first * last + last * last) / 3


@inlined
def even_spread(
    count: Number, time: Number, square: Number, earliest: float, latest: float
) -> tuple[Number, Number]:
    """The even spread with these sums of times and of their squares, narrowed to fit the bounds."""
    mean = time / count
    return within_bounds(mean, root(3 * larger(square / count - mean * mean, 0.0)), earliest, latest)


@inlined
def within_bounds(mean: Number, half_width: Number, earliest: float, latest: float) -> tuple[Number, Number]:
    """Narrow a spread about its mean, which keeps the total of the times."""
    mean = smaller(larger(mean, earliest), latest)
    half_width = larger(smaller(smaller(half_width, mean - earliest), latest - mean), 0.0)
    return larger(mean - half_width, earliest), mean + half_width
