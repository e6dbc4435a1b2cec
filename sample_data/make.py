"""Write the simulated sample files again: `python sample_data/make.py`."""

import gzip
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fdrseg_core.simulate import signals
from fdrseg_core.simulate.cases.experiments import Channel, Patch, step_family
from fdrseg_core.simulate.sweeps import pulsed


def tables() -> dict[str, str]:
    simulations = {
        "blocks": signals.blocks(seed=4),
        "mix": signals.mix(seed=1),
        "teeth": signals.teeth(seed=1),
        "channel": signals.channel(sigma=0.15, seed=1, opening_rate=30, closing_rate=60),
    }
    texts = {}
    for name, simulation in simulations.items():
        trace = simulation.trace
        columns = {trace.value_label: trace.values, "Truth": simulation.truth}
        if trace.sample_rate:
            columns = {"Time (s)": trace.axis_at(range(len(trace))), **columns}
        text = f"# Simulated: the {name} signal, with noise of sigma = {simulation.sigma:g}\n"
        if trace.filter_cutoff:
            text += f"# Filter: {trace.filter_cutoff:g} Hz\n"
        text += pd.DataFrame(columns).round(4).to_csv(index=False, lineterminator="\n")
        texts[f"simulated_{name}.csv"] = text
    return texts | {"simulated_sweeps.atf": voltage_steps()} | experiment()


def voltage_steps() -> str:
    """C₀ ⇄ C₁ ⇄ O, from 10 to 140 ms."""
    rates = [[0, 50, 0], [300, 0, 900], [0, 200, 0]]
    options = {"duration": 0.15, "pulse": (0.01, 0.14), "spike": 20, "leak": 1.2}
    currents = pulsed(rates, [0, 0, 1.5], 0.15, seed=2, **options)[0].round(2)
    samples = np.arange(currents.shape[1])
    voltage = np.where((samples >= 100) & (samples < 1400), 40, -80)
    return as_atf(currents, [voltage] * len(currents), 10_000)


def experiment() -> dict[str, str]:
    """Three patches of a 40 pS channel. A drug moves its V½ from 30 to 0 mV."""
    rng, texts, rows = np.random.default_rng(0), {}, ["file,patch,condition"]
    for number, (conductance, shift) in enumerate([(40, 0), (41, 3), (39, -3)], 1):
        patch = Patch(sigma=0.12, seal=10 + 5 * number, offset=number - 2, rate=5000)
        for condition, v_half in [("control", 30), ("drug", 0)]:
            channel = Channel(conductance, 5, v_half + shift, slope_factor=22, relaxation=300)
            traces = step_family(rng, channel, patch, (-30, -10, 30, 60, 90), 4, 0.4)
            name = f"simulated_patch{number}_{condition}.atf.gz"
            currents = [each.values.round(2) for each in traces]
            texts[name] = as_atf(
                currents, [each.voltage.astype(int) for each in traces], patch.rate
            )
            rows.append(f"{name},patch {number},{condition}")
    return texts | {"simulated_experiment.csv": "\n".join(rows) + "\n"}


def as_atf(currents: Sequence[np.ndarray], voltages: Sequence[np.ndarray], rate: float) -> str:
    """An Axon text file, with each sweep's current and voltage."""
    columns = {"Time (s)": np.arange(len(currents[0])) / rate}
    for number, (current, voltage) in enumerate(zip(currents, voltages, strict=True), 1):
        columns |= {f"Trace #{number} (pA)": current, f"Trace #{number} (mV)": voltage}
    names = "\t".join(['"Signals="', *['"Im"', '"Vm"'] * len(currents)])
    table = pd.DataFrame(columns).to_csv(index=False, sep="\t", lineterminator="\n")
    return f'ATF\t1.0\n2\t{len(columns)}\n"Comment=Simulated"\n{names}\n{table}'


if __name__ == "__main__":
    for file_name, text in tables().items():
        content = gzip.compress(text.encode(), mtime=0) if ".gz" in file_name else text.encode()
        Path(__file__).with_name(file_name).write_bytes(content)
