"""Keys that a case sets, but that its other settings leave without effect."""

from collections.abc import Iterator

from pydantic import BaseModel

from resolvent_hpc.config.case import Case

# A section's name and settings, some of its keys, whether those apply, and what they need.
Rule = tuple[str, BaseModel, str, object, str]


def idle_keys(case: Case) -> Iterator[str]:
    """Warnings, not refusals: a case may keep another method's settings while trying this one."""
    for name, section, keys, applies, needs in _rules(case):
        for key in keys.split():
            if not applies and getattr(section, key) != _default(section, key):
                yield f"{name}.{key} has no effect without {needs}."


def _default(section: BaseModel, key: str) -> object:
    return type(section).model_fields[key].get_default(call_default_factory=True)


def _rules(case: Case) -> Iterator[Rule]:
    sweep, solver, needs_sweep = case.resolvent, case.solver, "the section resolvent"
    yield "derived", case.derived, "reynolds_stress mixing", sweep, needs_sweep
    yield "response", case.response, "full_state", sweep, needs_sweep
    yield "forcing", case.forcing, "given", sweep, needs_sweep
    has_base_flow = case.flow or (case.operator and case.operator.python)
    yield "solver", solver, "base_flow", has_base_flow, "a base flow to solve for"
    yield "solver", solver, "gmres", has_base_flow or solver.linear == "gmres", "linear: gmres"
    if sweep is not None:
        sketching = "method: randomized or time-stepping"
        yield "resolvent", sweep, "randomized", sweep.is_sketched, sketching
        yield "resolvent", sweep, "time_stepping", case.is_stepped, "method: time-stepping"
        yield "resolvent", sweep, "tolerance", not sweep.is_sketched, "a method that converges"
        if case.is_stepped:
            yield "resolvent.randomized", sweep.randomized, "variant", False, "method: randomized"
    if case.eigen is not None:
        yield "eigen", case.eigen, "horizon", case.searches_by_stepping, "method: time-stepping"
    if (operator := case.operator) is not None:
        yield "operator", operator, "period", case.harmonic or case.wavelet, "harmonic or wavelet"
        yield "operator", operator, "real", operator.fourier, "operator.fourier"
    if (flow := case.flow) is not None:
        name, state, varies = "flow.base_flow", flow.base_flow, flow.viscosity == "sutherland"
        runs = state.method == "time-average" and not state.snapshots
        yield "flow", flow, "sutherland_temperature", varies, "viscosity: sutherland"
        yield name, state, "gain width", state.method == "sfd", "method: sfd"
        yield name, state, "transient duration", runs, "a time average of our own run"
        yield name, state, "tolerance max_steps", state.method in ("newton", "sfd"), "newton or sfd"
        yield name, state, "fields scales outside", state.file or state.snapshots, "a file"
