"""The pyvarbridge command: its subcommands, and how errors end it."""

import gc
import logging
import warnings
from functools import partial
from typing import Any, NoReturn

import click

from pyvarbridge.cli.analysis import check, report
from pyvarbridge.cli.backtest import backtest
from pyvarbridge.cli.batch import batch
from pyvarbridge.cli.doctor import doctor
from pyvarbridge.cli.failures import in_one_line, run_to_the_end
from pyvarbridge.cli.filtering import filter_, reproduce
from pyvarbridge.cli.forecast import forecast
from pyvarbridge.cli.inspecting import inspect
from pyvarbridge.cli.news import news
from pyvarbridge.cli.nowcast import nowcast
from pyvarbridge.cli.port import port
from pyvarbridge.cli.terminal import note
from pyvarbridge.cli.updating import fit, update
from pyvarbridge.core.errors import PyVarBridgeWarning
from pyvarbridge.core.version import __version__


class _Commands(click.Group):
    """Turn warnings into notes, and errors into one line and an exit status."""

    def __call__(self, *arguments: object, **more: object) -> NoReturn:
        """Run as the program, whose garbage collector is ours to tune.

        The libraries make many objects that live to the end. Going through them again
        and again would take a fifth of a small report's time.
        """
        gc.set_threshold(200_000)
        run_to_the_end(partial(super().__call__, *arguments, **more))

    def make_context(self, *arguments: Any, **more: Any) -> click.Context:
        with in_one_line():  # --help and --version print from here.
            return super().make_context(*arguments, **more)

    def invoke(self, context: click.Context) -> object:
        """Run a subcommand, and print each different warning once, as a note."""
        said = set()

        def show_warning(
            message: Warning | str, *details: object, **more: object
        ) -> None:
            if str(message) not in said:
                said.add(str(message))
                note(f"Note: {message}")

        log = logging.getLogger("pyvarbridge")
        log.setLevel(logging.INFO)
        log.handlers = [logging.StreamHandler()]
        with warnings.catch_warnings():
            warnings.simplefilter("always", PyVarBridgeWarning)
            warnings.showwarning = show_warning
            with in_one_line():
                return super().invoke(context)


@click.group(
    cls=_Commands,
    commands=[
        report,
        check,
        port,
        inspect,
        fit,
        update,
        forecast,
        nowcast,
        news,
        backtest,
        filter_,
        batch,
        reproduce,
        doctor,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pyvarbridge")
def main() -> None:
    """Identify a VAR in R, keep it current in Python, and check that they agree.

    Exit status: 0 done, 1 the engines disagree, 2 bad input or usage, 3 R was needed
    and is not usable, 4 no memory or no room, 5 a fault in pyvarbridge.
    """
