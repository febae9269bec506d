"""`python -m proxsvrg_cli`, for when the command is not on the PATH."""

from proxsvrg_cli.cli.main import main

main()
