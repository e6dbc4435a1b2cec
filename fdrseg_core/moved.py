"""Import paths of earlier releases, which keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pkgutil import resolve_name

_MOVED = {
    "channels.dwell_fits": "kinetics.mixtures",
    "channels.dwells": "kinetics.dwells",
    "channels.events": "kinetics.events",
    "comparison.binary": "estimators.binary",
    "comparison.circular": "estimators.circular",
    "comparison.penalized": "estimators.penalized",
    "noise.checks": "diagnostics.misfits",
    "noise.estimation": "conditioning.noise",
    "noise.hum": "conditioning.hum",
    "noise.kernels": "filters.kernels",
    "noise.outliers": "conditioning.outliers",
    "noise.sigma": "filters.sigma",
    "studies.signals": "signals",
    "workflow.batch": "batch.running",
}
# A pickled Analysis names these in its memo.
_RENAMED = {
    ("channels.learning", "Learned"): "channels.learning:ChannelFit",
    ("noise.checks", "Findings"): "diagnostics.properties:TraceProperties",
}


def forward_old_paths() -> None:
    """Each old path becomes another name of its module, for `import`, `fs.` and pickles alike."""
    root = sys.modules["fdrseg_core"]
    for old, new in _MOVED.items():
        package, name = old.split(".")
        if not hasattr(root, package):
            spec = ModuleSpec(f"fdrseg_core.{package}", None, is_package=True)
            setattr(root, package, sys.modules.setdefault(spec.name, module_from_spec(spec)))
        module = sys.modules[f"fdrseg_core.{old}"] = import_module(f"fdrseg_core.{new}")
        setattr(getattr(root, package), name, module)
    for (place, old), new in _RENAMED.items():
        setattr(import_module(f"fdrseg_core.{place}"), old, resolve_name(f"fdrseg_core.{new}"))
