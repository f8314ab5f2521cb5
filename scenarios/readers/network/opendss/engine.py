"""The OpenDSS engine with its system access disabled, and its command and class names."""

from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

from twin.errors import MissingExtraError

Engine: TypeAlias = Any
"""An OpenDSSDirect context. The library has no types."""


def new_engine() -> Engine:
    """An engine of its own, which shares no circuit with any other."""
    try:
        import opendssdirect
    except ImportError:
        raise MissingExtraError("Reading an OpenDSS model", "opendss") from None
    # These hold for the whole process, and a new context would otherwise change its folder.
    opendssdirect.Basic.AllowChangeDir(False)
    opendssdirect.Basic.AllowDOScmd(False)
    opendssdirect.Basic.AllowEditor(False)
    opendssdirect.Basic.AllowForms(False)
    return opendssdirect.NewContext()


@cache
def command_names() -> tuple[str, ...]:
    executive = new_engine().Executive
    return tuple(executive.Command(i + 1).lower() for i in range(executive.NumCommands()))


@cache
def option_names() -> tuple[str, ...]:
    executive = new_engine().Executive
    return tuple(executive.Option(i + 1).lower() for i in range(executive.NumOptions()))


@cache
def property_names() -> dict[str, tuple[str, ...]]:
    """Each class's properties, in the order that values without a name fill them."""
    engine = new_engine()
    engine.Command("new circuit.probe")
    names = {}
    for kind in engine.Basic.Classes():
        with suppress(engine.DSSException):  # a control with no target is made all the same
            engine.Command(f"new {kind}.probe")
        engine.Circuit.SetActiveClass(kind)
        engine.ActiveClass.Name("probe")
        names[kind.lower()] = tuple(name.lower() for name in engine.Element.AllPropertyNames())
    return names
