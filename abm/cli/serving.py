"""`abm serve`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from abm.cli.catalogue import NAME_HELP


def serve_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Watch and steer the models in a browser."""
    parser.add_argument(
        "name", metavar="NAME", nargs="?", help=f"the model to open on, and not the gallery: {NAME_HELP}"
    )
    parser.add_argument("--port", metavar="P", type=int, default=8765, help="by default 8765; 0 takes any free one")
    parser.add_argument("--host", default="127.0.0.1", help="by default this machine alone; the page has no login")
    parser.add_argument("--max-models", metavar="N", type=int, default=40, help="tabs at once; by default 40")
    parser.add_argument("--allow-host", metavar="NAME", action="append", default=[], help="another name of this server")
    return _serve


def _serve(options: Namespace) -> None:
    from abm.viewer.server import serve

    serve(options.name, options.host, options.port, most_models=options.max_models, names=options.allow_host)
