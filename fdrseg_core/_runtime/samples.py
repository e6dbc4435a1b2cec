"""Finding the sample data and the dashboard's files, in a checkout and in an installed wheel."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fdrseg_core.errors import InputError


@dataclass(frozen=True)
class Sample:
    title: str  # empty for one that is not offered by itself
    about: str
    options: dict[str, Any] = field(default_factory=dict)  # for `read`


SAMPLES = {
    "simulated_teeth.csv": Sample(
        "Example: teeth (simulated)",
        "Fifty jumps are hidden in this simulated noise. Tick Compare to see how few SMUCE finds, "
        "and raise β until false ones appear. Scroll on the plot to zoom.",
    ),
    "simulated_blocks.csv": Sample(
        "Example: blocks (simulated)",
        "Eleven simulated jumps of many sizes. With so few, FDRSeg and SMUCE often agree.",
    ),
    "simulated_mix.csv": Sample(
        "Example: mix (simulated)",
        "Simulated: large jumps between short segments, then small jumps between long ones.",
    ),
    "simulated_channel.csv": Sample(
        "Example: ion channel (simulated)",
        "A simulated two-state channel. Its noise is filtered, so plain FDRSeg would find false"
        " jumps.",
    ),
    "simulated_sweeps.atf": Sample(
        "Example: voltage steps (simulated)",
        "Forty simulated sweeps of a channel that opens in bursts during a voltage step, under"
        " capacitive spikes and leak.",
    ),
    "simulated_experiment.csv": Sample(
        "Example: experiment (simulated)",
        "A manifest, which names the recordings of three patches.",
    ),
    **{
        f"simulated_patch{patch}_{condition}.atf.gz": Sample(
            "", f"Simulated: patch {patch} of the example experiment, under the {condition}."
        )
        for patch in (1, 2, 3)
        for condition in ("control", "drug")
    },
    **{
        f"coriell_{line}.csv": Sample(
            f"Example: array CGH, {line}",
            f"Copy number along the genome of the cell line {line} (Snijders et al. 2001). Each "
            "chromosome is fitted apart; 23 is X.",
            {"position_column": "Position", "group_column": "Chromosome"},
        )
        for line in ("GM05296", "GM13330")
    },
}


def app_folder() -> Path:
    """The folder of app.py, views and sample_data."""
    package = Path(__file__).parents[1]
    return package / "_app" if (package / "_app").is_dir() else package.parent


def sample_path(name: str) -> Path:
    """The path of a sample recording that comes with the package.

    Parameters
    ----------
    name : str
        Such as "simulated_blocks.csv". A wrong one gets the list.

    Returns
    -------
    pathlib.Path
        For `read`.

    Examples
    --------
    >>> fs.sample_path("simulated_channel.csv").exists()
    True
    """
    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(SAMPLES)}.")
    return app_folder() / "sample_data" / name
