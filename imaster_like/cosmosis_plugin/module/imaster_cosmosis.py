"""The file that a CosmoSIS ini names. `imaster cosmosis-path` prints where it is."""

from imaster_like.cosmosis_plugin.likelihood import execute, setup

__all__ = ["execute", "setup"]
