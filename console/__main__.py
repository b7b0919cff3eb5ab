"""Lets `python -m console` stand for the `opconsole` command."""

from console.cli.main import main

main()
