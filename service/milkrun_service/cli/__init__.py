"""The `milkrun` command."""

from milkrun_service.cli.dispatch import main

__all__ = ["main"]
