"""Aortic Workstation.

Public, and kept working in later releases: the `workstation` command, the rig file, the session
format, and the names in `__all__` of `workstation.api` and `workstation.plugin_api`. Every other
module is internal.
"""

__version__ = "0.2.0"
