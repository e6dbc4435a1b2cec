"""`fdrseg idealize`."""

from functools import partial
from typing import Any

from fdrseg_core.batch.running import Job
from fdrseg_core.cli import batch, flags
from fdrseg_core.workflow.settings import Settings, parts_of

_JOB = Job(Settings().with_method("idealize"), exports=batch.EVENT_EXPORTS)


def register(commands: Any) -> None:
    purpose = "idealize ion-channel recordings, and print or write their events"
    parser = flags.command(commands, "idealize", purpose)
    flags.add_settings(parser, parts_of(_JOB.settings.method), _JOB.settings)
    flags.add_selection(parser)
    flags.add_output(parser)
    parser.set_defaults(run=partial(batch.run, defaults=_JOB))
