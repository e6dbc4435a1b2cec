"""Named arrays, as MATLAB and NumPy files hold them, turned into the columns of a table."""

import re
from typing import Any

import numpy as np

from fdrseg_core.data.trace import without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.column import Column
from fdrseg_core.io.tables.columns import sweep_of_columns
from fdrseg_core.io.tables.time_axis import report_low_rate

_RATE = re.compile(
    r"(.*\.)?(fs|sr|rate|s(ample|ampling)_?(rate|freq(uency)?))(_hz)?", re.IGNORECASE
)
_INTERVAL = re.compile(r"(.*\.)?(dt|interval|sampl(e|ing)_?interval)", re.IGNORECASE)


def sweeps_of_variables(
    variables: dict[str, Any],
    options: ReadOptions,
    log: ReadLog,
    units: dict[str, str] | None = None,
    known_rates: dict[str, float] | None = None,
) -> list[Sweep]:
    """Vectors and the columns of matrices become channels. A scalar may give the sample rate."""
    columns, rates = [], {}
    steps: dict[str, float] = {}  # the rates that come from a step with no unit
    for name, array in _fields(variables):
        array = np.squeeze(array)
        if array.dtype.kind not in "biuf" or array.size == 0:
            log.add(
                "file-extras-skipped",
                f"{name or 'The array'} holds no real numbers, and was left out.",
            )
        elif array.ndim > 2:
            log.add(
                "file-part-unread",
                f"{name or 'The array'} has {array.ndim} dimensions, and was left out.",
            )
        elif array.ndim == 0 and len(variables) > 1:
            if 0 < array < np.inf and (_RATE.fullmatch(name) or _INTERVAL.fullmatch(name)):
                rate = rates[name[: name.rfind(".") + 1]] = (
                    float(array) if _RATE.fullmatch(name) else 1 / float(array)
                )
                log.add("file-scaled", f"{name} gives a sample rate of {rate:,.10g} Hz.")
                steps |= {name: rate} if _INTERVAL.fullmatch(name) else {}
        else:
            own = _columns(name, array, log)
            for column in own:
                column.unit = (units or {}).get(name) or column.unit
                column.rate = (known_rates or {}).get(name)
            columns += own
    if not columns:
        reasons = " ".join(log.notes + log.warnings)
        raise ReadError(f"It holds no vector or matrix of real numbers. {reasons}".strip())
    check_samples(sum(len(column.values) for column in columns), len(columns))

    for column in columns:  # each takes the rate of the innermost struct around it
        if scopes := [scope for scope in rates if column.name.startswith(scope)]:
            column.rate = column.rate or rates[max(scopes, key=len)]
    sweep = sweep_of_columns(columns, options, log)
    used = {trace.sample_rate for trace in sweep.traces}
    for name, rate in steps.items():
        if rate in used and options.sample_rate is None:
            report_low_rate(name, rate, log)
    return [sweep]


def _fields(variables: dict[str, Any]) -> list[tuple[str, Any]]:
    return [
        (field or name, array[field] if field else array)
        for name, array in variables.items()
        for field in array.dtype.names or [""]
    ]


def _columns(name: str, array: Any, log: ReadLog) -> list[Column]:
    array = without_infinities(np.atleast_1d(array).astype(np.float64))
    if array.ndim == 1:
        return [Column(name, array)]
    check_samples(array.size, min(array.shape))
    by_rows = array.shape[0] < array.shape[1]
    log.add(
        "file-layout",
        f"{name or 'The array'} is {array.shape[0]:,} × {array.shape[1]:,}; "
        f"each {'row' if by_rows else 'column'} is taken as a trace.",
    )
    return [
        Column(f"{name}[{index}]" if name else "", np.ascontiguousarray(values), titled=False)
        for index, values in enumerate(array if by_rows else array.T)
    ]
