"""What a result means, in plain sentences that claim no more than is proven."""

from fdrseg_core.filters.settings import KERNELS
from fdrseg_core.trace import Trace
from fdrseg_core.wording import counted, frequency, percent
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.result import Result
from fdrseg_core.workflow.settings import Settings


def summary(result: Result) -> str:
    """How many change-points there are, what is guaranteed and, with truth, how it came out."""
    fit = result.fit
    found = under = f"{fit.method} finds {counted(len(fit.jumps), 'change-point')}"
    if result.ideal:
        levels = counted(len(result.ideal.amplitudes), "level")
        transitions = counted(len(result.ideal.transitions), "transition")
        found = f"The idealization has {transitions} and {levels}"
    if judged := result.discoveries:
        found += (
            f" ({len(judged.true):,} true, {len(judged.false):,} false, {len(judged.missed):,} "
            f"missed; FDP {percent(judged.fdp)})"
        )
    if result.ideal:
        found += f", a refinement with no guarantee. Under it, {under}"
    return f"{found}; {guarantee(result)}."


def guarantee(result: Result) -> str:
    fit, method = result.fit, METHODS[result.settings.method]
    if fit.sigma == 0:
        return "the trace seems to have no noise, so no error rate applies"
    if method.controls is None or fit.alpha is None:
        return "it gives no guarantee on false ones"
    size = f"σ = {fit.sigma:.3g} {fit.trace.unit}".strip()
    filtered = fit.kernel is not None
    noise = "Gaussian and filtered by this kernel" if filtered else "white and Gaussian"
    assumption = f"if the signal is a step function and the noise is {noise} with {size}"
    if len(fit.trace.group_edges) > 2:
        assumption = f"in each group, {assumption}"
    if method.controls == "fwer":
        return f"the chance of finding too many is at most {percent(fit.alpha)}, {assumption}"
    bound = 2 * fit.alpha / (1 - fit.alpha)
    if bound >= 1 - 1e-9:
        return f"at α = {fit.alpha:.3g}, a third or more, no bound on the false ones is proven"
    if filtered:
        return (
            f"it aims to keep the expected share of false ones under {percent(bound)} {assumption},"
            " but no bound is proven for filtered noise"
        )
    proven = f"the expected share of false ones is at most {percent(bound)}, {assumption}"
    if result.settings.alpha is not None:
        return f"{proven} (simulations suggest {percent(fit.alpha)}, which is not proven)"
    return proven


def kernel_description(settings: Settings, trace: Trace) -> str:
    taps = counted(len(settings.kernel_taps(trace)), "tap")
    if own := {"average": "a moving average", "taps": "a supplied kernel"}.get(settings.kernel):
        return f"{own} of {taps}"
    poles = f"{settings.poles}-pole " if settings.kernel == "bessel" else ""
    cutoff = frequency(settings.relative_cutoff(trace), trace.sample_rate)
    return f"a {poles}{KERNELS[settings.kernel]} filter at {cutoff} ({taps})"
