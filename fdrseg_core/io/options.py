"""The choices that a user can make for a file that is ambiguous."""

from dataclasses import dataclass
from typing import Any

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|", "none": "\n"}
DATE_ORDERS = {"day-first": (0, 1), "month-first": (1, 0)}  # the places of the day and the month
BYTE_ORDERS = {"little": "<", "big": ">"}
DTYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "float32", "float64")
DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """Choices for a file that is ambiguous. None leaves a choice to the reader.

    Columns are given by name, or by their position in the file from 0. A `time_column` of "none"
    says that there is none.

    Parameters
    ----------
    separator : str, optional
        "comma", "semicolon", "tab", "space", "bar" or "none".
    decimal : str, optional
        "point" or "comma".
    encoding : str, optional
        Such as "cp1251".
    time_column : str or int, optional
        The column that gives the sample rate.
    time_unit : str, optional
        Its unit: "s", "ms", "us", "ns", "min", "h" or "d".
    sample_rate : float, optional
        In Hz, in place of the file's.
    position_column, group_column : str or int, optional
        An axis in place of time, and labels such as chromosomes, whose runs are fitted apart.
    date_order : str, optional
        "day-first" or "month-first", for dates such as 01/02/2024.
    dtype : str, optional
        Such as "int16" or "float64". With it, the file is read as bare numbers.
    byte_order : str, optional
        Of those: "little", which is usual, or "big".
    n_channels, header_bytes : int, optional
        How many channels take turns in them, and how many bytes come before them.
    scale : float, optional
        What they are multiplied by.

    Examples
    --------
    >>> fs.ReadOptions(separator="tab").separator
    'tab'
    """

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_column: str | int | None = None
    time_unit: str | None = None
    sample_rate: float | None = None
    position_column: str | int | None = None
    group_column: str | int | None = None
    date_order: str | None = None
    dtype: str | None = None
    byte_order: str | None = None
    n_channels: int | None = None
    header_bytes: int | None = None
    scale: float | None = None

    def given(self) -> dict[str, Any]:
        """The choices that were made."""
        return {name: value for name, value in vars(self).items() if value is not None}
