"""What keeps a reader's own settings out of the kernels that run the chapters."""

from pathlib import Path


def without_personal_settings(scratch: Path) -> dict[str, str]:
    """Environment variables that point IPython and Matplotlib at an empty folder, `scratch`."""
    # Matplotlib passes over a file that does not exist, and would go on to the reader's own.
    no_settings = scratch / "matplotlibrc"
    no_settings.touch()
    return {
        "IPYTHONDIR": str(scratch),  # profiles, with their startup files
        "PYTHONSTARTUP": "",  # which IPython runs too
        "MATPLOTLIBRC": str(no_settings),
        "MPLBACKEND": "",  # the kernel then chooses its inline backend
    }
