"""`fdrseg idealize`."""

import argparse
from typing import Any

from fdrseg_core.cli import batch, flags
from fdrseg_core.workflow.batch import Job
from fdrseg_core.workflow.settings import Settings


def register(commands: Any) -> None:
    parser = flags.command(
        commands, "idealize", "idealize ion-channel recordings, and print or write their events"
    )
    add = parser.add_argument_group("idealization").add_argument
    add("--beta", type=float, help="for the segmentation under the events (default: 0.05)")
    add(
        "--levels",
        type=flags.numbers,
        help="the amplitudes, such as --levels=-1.2,1.7 (default: found)",
    )
    add(
        "--closed",
        type=int,
        metavar="INDEX",
        help="the closed level: 0 is the lowest, -1 the highest",
    )
    add("--refine", action=argparse.BooleanOptionalAction, help="recover brief and dense events")
    add("--dead-time", type=float, metavar="SECONDS", help="in samples if the rate is unknown")
    add("--pool", action="store_true", help="give Popen and time constants of all traces together")
    noise = parser.add_argument_group("noise (default: estimated)")
    noise.add_argument("--sigma", type=float, help="for the segmentation")
    flags.add_kernel(noise)
    flags.add_conditioning(parser)
    flags.add_selection(parser)
    flags.add_output(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    return batch.run(
        args, Job(Settings(method="idealize", beta=0.05), exports=("events", "kinetics"))
    )
