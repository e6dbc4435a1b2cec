"""`fdrseg segment`."""

import argparse
from typing import Any

from fdrseg_core.cli import flags
from fdrseg_core.cli.batch import run
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import SIGMA_METHODS


def register(commands: Any) -> None:
    parser: argparse.ArgumentParser = flags.command(
        commands, "segment", "segment files, and print or write the results"
    )
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=METHODS, help="default: dfdrseg if a filter is known, else fdrseg")
    add("--beta", type=float, help="the bound on the false discovery rate (default: 0.1)")
    add("--alpha", type=float, help="the level of smuce or jsmurf; for the others it replaces β")
    add("--compare", dest="second", choices=METHODS, metavar="METHOD", help="a second method")
    add("--compare-alpha", dest="second_alpha", type=float, metavar="ALPHA")

    noise = parser.add_argument_group("noise")
    noise.add_argument("--sigma", type=float, help="the noise's standard deviation, if known")
    noise.add_argument("--sigma-method", choices=SIGMA_METHODS, help="default: iqr")
    noise.add_argument(
        "--quiet", type=flags.span, metavar="START:STOP", help="measure σ in these samples"
    )
    flags.add_kernel(noise)
    flags.add_conditioning(parser)
    flags.add_selection(parser)
    flags.add_output(parser)
    parser.set_defaults(run=run)
