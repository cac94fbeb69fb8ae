"""The `hybridrd` command. Each subcommand is the function `command` of one module here."""
