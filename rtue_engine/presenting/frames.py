"""Results as tables. pandas is imported only by those who ask for a DataFrame."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, TypeAlias

from numpy.typing import NDArray

Columns: TypeAlias = dict[str, Sequence[Any] | NDArray[Any]]


class Tabular(ABC):
    @abstractmethod
    def columns(self) -> Columns:
        """Columns of one length, by name, as pandas, Polars and Arrow all take them."""

    def to_pandas(self) -> Any:
        """The columns as a `pandas.DataFrame` that shares no memory with this result."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas() needs pandas: install it, or use columns()") from None
        return pandas.DataFrame(self.columns(), copy=True)


def columns_of(kind: type[Any], records: Sequence[object], without: Iterable[str] = ()) -> Columns:
    """A column for each field of a dataclass."""
    names = [field.name for field in fields(kind) if field.name not in without]
    return {name: [getattr(record, name) for record in records] for name in names}
