"""NI's error codes, as causes and ways out."""

from collections.abc import Iterator
from contextlib import contextmanager

from nidaqmx import errors

from workstation.model.errors import WorkstationError

_NO_DRIVER = "NI's driver is not installed. Install NI-DAQmx from ni.com, on Windows or Linux."
_CAUSES = {
    (-200279, -200361): "The NI card's buffer overran, and samples were lost.",
    (-50103, -200022): "Another program is using the NI card. Close it, or NI MAX's test panel.",
    (-88709, -88710, -200045, -201003): "The NI card was disconnected.",
    (-200220, -200170): "There is no such NI device or input. `workstation devices` lists them.",
}


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
        raise WorkstationError(_NO_DRIVER) from error
    except errors.Error as error:
        code = getattr(error, "error_code", 0)
        own_words = f"The NI driver reports: {' '.join(str(error).split())}"
        causes = (f"{text} (NI error {code}.)" for codes, text in _CAUSES.items() if code in codes)
        raise WorkstationError(next(causes, own_words)) from error
