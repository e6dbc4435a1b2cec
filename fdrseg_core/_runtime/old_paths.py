"""Import paths of earlier releases, which keep working."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pkgutil import resolve_name

_MOVED = {
    "arrays": "_util.arrays",
    "channels.conclusion": "channels.result",
    "channels.crowding": "channels.decoding.crowding",
    "channels.decoder": "channels.decoding.decoder",
    "channels.description": "channels.search.description_length",
    "channels.doubts": "channels.checks.accuracy",
    "channels.dwell_fits": "kinetics.mixtures",
    "channels.dwells": "kinetics.dwells",
    "channels.events": "kinetics.events",
    "channels.hidden": "channels.search.unresolved_levels",
    "channels.hints": "channels.search.proposals",
    "channels.objections": "channels.checks.suitability",
    "channels.pruning": "channels.decoding.pruning",
    "channels.remarks": "channels.checks.stages",
    "channels.rivals": "channels.search.candidates",
    "channels.timing": "channels.decoding.timing",
    "comparison.binary": "estimators.binary",
    "comparison.circular": "estimators.circular",
    "comparison.penalized": "estimators.penalized",
    "compile_cache": "_runtime.compile_cache",
    "evaluation": "data.evaluation",
    "files": "_util.files",
    "foreign": "data.array_likes",
    "io.declared": "io.header_sizes",
    "io.decoding": "io.tables.decoding",
    "io.packed": "io.compressed",
    "conditioning.wander": "conditioning.slow",
    "jit": "_runtime.jit",
    "libraries": "_runtime.libraries",
    "memo": "_util.memo",
    "moved": "_runtime.old_paths",
    "noise.checks": "diagnostics.misfits",
    "noise.estimation": "conditioning.noise",
    "noise.hum": "conditioning.hum",
    "noise.kernels": "filters.kernels",
    "noise.outliers": "conditioning.outliers",
    "noise.sigma": "filters.sigma",
    "parameters": "data.parameters",
    "progress": "_runtime.progress",
    "samples": "_runtime.samples",
    "segmentation": "data.segmentation",
    "signals": "simulate.signals",
    "simulated_patch": "simulate.patch",
    "stamps": "data.timestamps",
    "studies.signals": "simulate.signals",
    "sweeps.remarks": "sweeps.checks",
    "trace": "data.trace",
    "wording": "_util.wording",
    "workflow.batch": "batch.running",
}
# Pickles of earlier releases name these.
_RENAMED = {
    ("channels.learning", "Learned"): "fdrseg_core.channels.learning:ChannelFit",
    ("noise.checks", "Findings"): "fdrseg_core.diagnostics.properties:TraceProperties",
    ("wording", "Mended"): "builtins:str",
}


def forward_old_paths() -> None:
    """Each old path becomes another name of its module, for `import`, `fs.` and pickles alike."""
    for old, new in _MOVED.items():
        package, _, name = f"fdrseg_core.{old}".rpartition(".")
        module = sys.modules[f"{package}.{name}"] = import_module(f"fdrseg_core.{new}")
        if package not in sys.modules:  # the whole folder has gone
            sys.modules[package] = module_from_spec(ModuleSpec(package, None, is_package=True))
            setattr(sys.modules["fdrseg_core"], old.partition(".")[0], sys.modules[package])
        setattr(sys.modules[package], name, module)
    for (place, old), new in _RENAMED.items():
        setattr(import_module(f"fdrseg_core.{place}"), old, resolve_name(new))
