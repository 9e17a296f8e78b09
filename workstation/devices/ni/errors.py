"""NI's error codes, as causes and ways out."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nidaqmx import errors

from workstation.model.errors import WorkstationError

_NO_DRIVER = "NI's driver is not installed. Install NI-DAQmx from ni.com, on Windows or Linux."
_CAUSES = {
    (-200279, -200361): "The NI card's buffer overran, and samples were lost.",
    (-50103, -200022): "Another program is using the NI card. Close it, or NI MAX's test panel.",
    (-88705, -88708, -88709, -88710, -200045, -201003): "The NI card was disconnected.",
    (-50405, -50808): "The NI card's USB link failed. Check its cable, and do without a hub.",
    (-200220, -200170): "There is no such NI device or input. `workstation devices` lists them.",
}
_WARNINGS = {
    200012: "The rate is beyond the NI card's converter, so values may be wrong. Lower it."
}
_noting = threading.RLock()  # Python's record of warnings is one for all threads


@contextmanager
def noted(tell: Callable[[str], None]) -> Iterator[None]:
    """Pass on the driver's warnings, which would otherwise go to a console that nobody sees."""
    with _noting, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for each in (x.message for x in caught if isinstance(x.message, errors.DaqWarning)):
        own_words = f"The NI driver warns: {' '.join(str(each).split())}"
        tell(f"{_WARNINGS.get(each.error_code, own_words)} (NI warning {each.error_code}.)")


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
