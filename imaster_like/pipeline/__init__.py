"""The jobs behind the commands: settings in, files out."""
