"""Small simulated experiments, in memory and as files."""

import numpy as np
import pandas as pd

import fdrseg_core as fs
from fdrseg_core.simulate.cases.experiments import Channel, Patch, clamped

CHANNEL = Channel(v_half=20, slope_factor=40)  # 40 pS, with its reversal at +5 mV


def steady(voltage, seed=0, channel=CHANNEL, duration=0.8, concentration=None, **patch):
    rng = np.random.default_rng([seed, voltage + 1000])
    return clamped(rng, channel, Patch(**patch), [(voltage, duration)], concentration)


def part(trace, *about, **more):
    return fs.Part(fs.Recording.of([trace]), *about, **more)


def as_csv(*traces):
    """One after another, with the voltage left for the user to say."""
    values = np.concatenate([each.values for each in traces]).round(3)
    frame = pd.DataFrame({"Time (s)": np.arange(len(values)) / 1e4, "I (pA)": values})
    return b"# Filter: 1000 Hz\n" + frame.to_csv(index=False).encode()


def files():
    """A manifest and its three recordings, of one patch."""
    named = {f"at{voltage}.csv": as_csv(steady(voltage)) for voltage in (-60, -30, 50)}
    rows = ["file,patch,voltage (mV)", *(f"{name},p1,{name[2:-4]}" for name in named)]
    return named | {"manifest.csv": "\n".join(rows).encode()}


def written(folder):
    """The manifest's path."""
    for name, content in files().items():
        (folder / name).write_bytes(content)
    return folder / "manifest.csv"
