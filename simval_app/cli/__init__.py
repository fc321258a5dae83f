"""The `simval` command. This module imports next to nothing, so that Ctrl-C is seen to first."""

from collections.abc import Sequence

from simval_app.cli import interrupts


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit code. Without `arguments`, the process is simval's own."""
    if arguments is None:
        interrupts.take_over()
        from simval_app import process

        process.tune()
    try:
        from simval_app.cli import running

        return running.run(arguments)
    except KeyboardInterrupt:
        return interrupts.INTERRUPTED
