from tests.command_line import stormtwin  # noqa: F401
