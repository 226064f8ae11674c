"""Running twogti's commands in this process, which is much quicker than the `cli` fixture."""

from click.testing import CliRunner

from twogti.cli import main


def invoke(*arguments, status=0, input=None):
    """Gives click's result. `status=None` accepts any exit but a crash."""
    done = CliRunner().invoke(main, [*map(str, arguments)], input=input, catch_exceptions=False)
    assert status in (None, done.exit_code), done.output
    return done
