"""All that can be wrong with a line, and the words in which users are told."""

from enum import IntEnum, auto


class Flaw(IntEnum):
    """What is wrong with a sample. Where two apply, the later one names the fault."""

    NONE = 0
    SWAPPED = auto()
    OUT_OF_STEP = auto()
    MEANS_DISAGREE = auto()
    UNRELATED = auto()
    OFF_ZERO = auto()
    DAMPED = auto()
    NO_PULSE = auto()
    DISTURBED = auto()
    SPIKE = auto()
    NOISY = auto()
    CLIPPED = auto()
    FLAT = auto()
    HUM = auto()
    COMPRESSIONS = auto()
    OPEN_TO_AIR = auto()
    UPSIDE_DOWN = auto()
    VENOUS = auto()
    VENTRICULAR = auto()
    OCCLUDED = auto()
    FLUSH = auto()
    GAP = auto()

    @property
    def reason(self) -> str:
        return _REASONS.get(self, self.name.lower().replace("_", " "))


LAST_SHARED = Flaw.UNRELATED
"""Up to this flaw no one line is to blame, so all stay in use, and their beats are not valid."""

_REASONS = {
    Flaw.NONE: "",
    Flaw.SWAPPED: "sites look swapped, check them",
    Flaw.OUT_OF_STEP: "lines out of step, check sites and clocks",
    Flaw.MEANS_DISAGREE: "means differ, check zero",
    Flaw.UNRELATED: "lines not of one animal, check sites",
    Flaw.OFF_ZERO: "mean is off, check zero",
    Flaw.DISTURBED: "disturbed, check for cautery or movement",
    Flaw.HUM: "mains hum, check cable and earth",
    Flaw.COMPRESSIONS: "chest compressions, no beats until they stop",
    Flaw.UPSIDE_DOWN: "upside down, calibrate it again",
    Flaw.VENOUS: "venous, check the catheter and its site",
    Flaw.VENTRICULAR: "in the ventricle, pull the catheter back",
    Flaw.OCCLUDED: "below an aortic occlusion, check balloon or clamp",
}
