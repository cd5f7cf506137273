"""`abm list` and `abm describe`."""

import shutil
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from abm.inputs.values import shown
from abm.registry import find_model, scenarios

if TYPE_CHECKING:
    from abm.model import Model
    from abm.parameters.declarations import Declaration

NAME_HELP = "a scenario from `abm list`, or file.py:Class"


def list_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """List the scenarios and their presets."""
    return _list


def describe_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Show a scenario's parameters and presets."""
    parser.add_argument("name", metavar="NAME", help=NAME_HELP)
    parser.add_argument("--markdown", action="store_true", help="print the parameters as a Markdown table")
    return _describe


def parameter_table(model_class: "type[Model[Any]]") -> str:
    """The parameters in Markdown, as the manual shows them."""
    lines = ["| name | symbol | default | range | live | meaning |", "|---|---|---|---|---|---|"]
    for item in model_class.parameter_class.declarations().values():
        cells = [f"`{item.name}`", item.symbol, _default(item), item.allowed, "yes" * item.live, item.doc]
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)


def _list(options: Namespace) -> None:
    width = max(map(len, scenarios()), default=0) + 2
    for name in scenarios():
        try:
            model_class = find_model(name)
        except ImportError as error:  # One broken plug-in must not hide the others.
            print(f"{name:{width}}cannot be loaded: {error}")
            continue
        print(f"{name:{width}}{_headline(model_class)}")
        if model_class.presets:
            print(f"{'':{width}}presets: {', '.join(model_class.presets)}")


def _describe(options: Namespace) -> None:
    model_class = find_model(options.name)
    if options.markdown:
        print(parameter_table(model_class))
        return
    print(f"{_headline(model_class)}\n\nParameters (* may change during a run):")
    for item in model_class.parameter_class.declarations().values():
        symbol = f", the paper's {item.symbol}" if item.symbol else ""
        print(f"  {item.name}{'*' * item.live} = {_default(item)}  ({item.allowed}{symbol})")
        _print_indented(item.doc)
    if model_class.presets:
        print("\nPresets:")
    for name, values in model_class.presets.items():
        print(f"  {name}")
        _print_indented(" ".join(f"{key}={shown(value)}" for key, value in values.items()))


def _headline(model_class: type) -> str:
    return (model_class.__doc__ or model_class.__name__).strip().partition("\n")[0]


def _default(item: "Declaration") -> str:
    return (
        f"{shown(item.default, 6)} {item.unit}".strip()
        if item.default is not None
        else f"none ({item.unit})".removesuffix(" ()")
    )


def _print_indented(text: str) -> None:
    print(textwrap.fill(text, shutil.get_terminal_size().columns, initial_indent=" " * 6, subsequent_indent=" " * 6))
