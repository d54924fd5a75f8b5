"""The `qselc` command."""
