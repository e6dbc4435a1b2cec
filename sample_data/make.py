"""Write the simulated sample files again: `python sample_data/make.py`."""

from pathlib import Path

import pandas as pd

from fdrseg_core import signals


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
    return texts


if __name__ == "__main__":
    for file_name, text in tables().items():
        Path(__file__).with_name(file_name).write_bytes(text.encode())
