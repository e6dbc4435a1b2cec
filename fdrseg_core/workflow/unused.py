"""Settings that have no effect, given the others. None may be ignored in silence."""

from dataclasses import replace

from fdrseg_core.trace import Trace
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import Settings

_KERNEL = ("kernel", "cutoff", "poles", "kernel_length", "taps")
_IDEALIZATION = ("levels", "closed", "refine", "dead_time")
_UNUSED_BY_KERNEL = {
    "bessel": ("taps",),
    "gaussian": ("poles", "taps"),
    "average": ("cutoff", "poles", "taps"),
    "taps": ("cutoff", "poles", "kernel_length"),
    "estimated": ("cutoff", "poles", "taps"),
}


def unused(settings: Settings) -> dict[str, str]:
    """The fields that would have no effect, whatever their values, each with the reason."""
    if settings.method == "auto":  # of the two that it may become, this one uses more
        settings = replace(settings, method="dfdrseg")
    first = _unused_by_one(settings.of_first())
    if settings.second is None:
        return first | {"second_alpha": "there is no second method"}
    second = _unused_by_one(settings.of_second())
    reasons = {
        name: " and ".join(dict.fromkeys([first[name], second[name]]))
        for name in first.keys() & second.keys()
    }
    for name, own in [("alpha", first), ("second_alpha", second)]:  # each method has its own
        if "alpha" in own:
            reasons[name] = own["alpha"]
    return reasons


def effective(settings: Settings) -> Settings:
    """The same analysis, with each unused field at its default."""
    defaults = Settings()
    return replace(settings, **{name: getattr(defaults, name) for name in unused(settings)})


def ignored_warning(name: str, value: object, reason: str) -> str:
    return f"The setting {name} = {value!r} was ignored: {reason}."


def ignored_warnings(settings: Settings, trace: Trace) -> list[str]:
    """A sentence for each setting that was changed from its default, to no effect."""
    reasons = unused(settings)
    warnings = [
        ignored_warning(name, value, reasons[name])
        for name, value in settings.changed().items()
        if name in reasons
    ]
    return warnings + [
        ignored_warning("exclude", (start, stop), f"the trace ends at sample {len(trace):,}")
        for start, stop in settings.exclude
        if start >= len(trace)
    ]


def _unused_by_one(settings: Settings) -> dict[str, str]:
    method = METHODS[settings.method]
    reasons: dict[str, str] = {}
    idealizes = settings.method == "idealize"
    if method.controls is None:
        reasons |= dict.fromkeys(("beta", "alpha"), f"{method.label} has no error level")
    elif method.controls == "fwer":
        reasons["beta"] = f"{method.label} takes α (alpha), not β"
    elif settings.alpha not in (None, settings.beta):
        reasons["beta"] = f"α = {settings.alpha} replaces it"

    if settings.sigma is not None:
        reasons |= dict.fromkeys(("sigma_method", "quiet"), "σ is given")
    elif settings.sigma_method != "quiet":
        reasons["quiet"] = "sigma_method is not 'quiet'"
        if idealizes:
            reasons["sigma_method"] = "an idealization measures σ at each level"

    if method.filtered:
        names = _UNUSED_BY_KERNEL[settings.kernel]
        reasons |= dict.fromkeys(names, f"the kernel is {settings.kernel!r}")
    else:
        reasons |= dict.fromkeys(_KERNEL, f"{method.label} takes no kernel")
    if not idealizes:
        reasons |= dict.fromkeys(_IDEALIZATION, "it is for an idealization")
    return reasons
