"""The command line. `main.COMMANDS` says which module has each command."""
