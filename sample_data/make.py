"""Write the simulated sample files again: `python sample_data/make.py`."""

from pathlib import Path

import numpy as np
import pandas as pd

from fdrseg_core.simulate import signals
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
    return texts | {"simulated_sweeps.atf": voltage_steps()}


def voltage_steps() -> str:
    """C₀ ⇄ C₁ ⇄ O, from 10 to 140 ms. As an Axon text file, with the current and the voltage."""
    rates = [[0, 50, 0], [300, 0, 900], [0, 200, 0]]
    options = {"duration": 0.15, "pulse": (0.01, 0.14), "spike": 20, "leak": 1.2}
    currents = pulsed(rates, [0, 0, 1.5], 0.15, seed=2, **options)[0].round(2)
    samples = np.arange(currents.shape[1])
    voltage = np.where((samples >= 100) & (samples < 1400), 40, -80)
    columns = {"Time (s)": samples / 10_000}
    for number, current in enumerate(currents, 1):
        columns |= {f"Trace #{number} (pA)": current, f"Trace #{number} (mV)": voltage}
    names = "\t".join(['"Signals="', *['"Im"', '"Vm"'] * len(currents)])
    table = pd.DataFrame(columns).to_csv(index=False, sep="\t", lineterminator="\n")
    return f'ATF\t1.0\n2\t{len(columns)}\n"Comment=Simulated"\n{names}\n{table}'


if __name__ == "__main__":
    for file_name, text in tables().items():
        Path(__file__).with_name(file_name).write_bytes(text.encode())
