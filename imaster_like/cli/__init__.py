"""The `imaster` command."""
