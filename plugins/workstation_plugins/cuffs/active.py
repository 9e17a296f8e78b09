"""Aortic pressure from two cuffs, of which the lower also excites the arteries."""

from dataclasses import dataclass, replace

import numpy as np

from workstation.plugin_api import CannotEstimate, FloatArray, Line, Species, Window
from workstation.plugin_api.cuffs import COMMAND_SITE, CUFF_SITES
from workstation_plugins.cuffs import _excitation
from workstation_plugins.cuffs._cuff_signal import CuffMap, times_of
from workstation_plugins.cuffs._excitation import Tones, passed, regressed
from workstation_plugins.cuffs.passive import CuffModel, CuffPassive, cuffs_of, limbs_of, part_of

_LEAST_PASSED = 0.1  # of the command, into the lower cuff
_UNHELPED = "experimental; the excitation did not return as tubes would, and was not used"
_SHOWN = slice(50, 300)


@dataclass(frozen=True)
class _Parts:
    """The parts of one cuff's signal, as weights on the tones."""

    applied: FloatArray
    transmural: FloatArray
    wave: FloatArray
    """What the two add to it."""


class CuffActive(CuffPassive):
    """Times both tubes by the excitation's return, where the arteries behave as two tubes do.

    The thesis parts the excitation from its echo by knowing the actuator exactly. Here the artery
    does it: its gain into the cuff changes through each beat, and the actuator's does not.
    """

    name = "cuff-active"
    title = "Two cuffs, one pulsed"
    version = "2"
    description = (
        "For research. It excites the lower cuff, and is no better than holding both still"
    )
    citation = "Active non-intrusive cardiovascular system identification"
    min_lines = 3
    accepts_sites = needs_sites = (*CUFF_SITES, COMMAND_SITE)

    def lookback_s(self, species: Species) -> float:
        return super().lookback_s(species) + _excitation.MEMORY_S

    def identify(self, window: Window) -> CuffModel:
        whole, readings = self._held(window)
        slowest_hz = min(line.recorded_hz for line in whole.lines)
        tones = _excitation.tones_of(_command(whole), whole.rate_hz, slowest_hz)
        cuffs, settled = cuffs_of(whole), slice(len(tones.basis), None)
        waves = [
            tones.signals @ regressed(tones.signals, x.samples - x.samples.mean(), tones)
            for x in cuffs
        ]
        if np.std(waves[1]) < _LEAST_PASSED * np.std(_command(whole).samples):
            raise CannotEstimate(f"{cuffs[1].name}: no excitation in the signal")
        for _ in range(2):  # the pulse gives the artery's gain, and that gives a cleaner pulse
            quiet = _less(replace(whole, lines=tuple(cuffs)), waves)
            held, maps = self._maps(part_of(quiet, settled), readings)
            parts = [_parts(whole, *x, tones) for x in zip(cuffs, waves, maps, strict=True)]
            waves = [part.wave for part in parts]
        upper, lower = (
            tones.response(x.transmural) / tones.response(parts[1].applied) for x in parts
        )
        evidence = _excitation.evidence_of(tones.s, upper, lower, window.species.time_scale)
        limbs = limbs_of(held, maps)
        model = self._model(limbs, maps, evidence)
        curves = {"time_s": times_of(held, held.lines[0])[_SHOWN]}
        for limb, cuff, part in zip(limbs.lines, cuffs, parts, strict=True):
            across = limb.samples - cuff.samples.mean() + tones.signals[settled] @ part.transmural
            curves[f"{cuff.name}.transmural_mmhg"] = across[_SHOWN]
        report = replace(
            model.report,
            warning=model.report.warning if evidence else _UNHELPED,
            values={**model.report.values, "excitation_used": float(evidence is not None)},
            curves={**model.report.curves, **curves},
        )
        return replace(
            model,
            report=report,
            applied=tuple(tones.basis @ part.applied for part in parts),
            echoes=tuple(tones.basis @ part.transmural for part in parts),
        )

    def reconstruct(self, window: Window, model: CuffModel) -> FloatArray:
        command, cuffs = _command(window).samples, replace(window, lines=tuple(cuffs_of(window)))
        arteries = _less(cuffs, [passed(command, kernel) for kernel in model.applied])
        transmural = limbs_of(arteries, model.maps, judged=True)
        echoes = [x.kept(passed(command, k)) for x, k in zip(model.maps, model.echoes, strict=True)]
        return self._tubes.reconstruct(_less(transmural, echoes), model.filters)


def _command(window: Window) -> Line:
    return next(line for line in window.lines if line.site == COMMAND_SITE)


def _less(window: Window, waves: list[FloatArray]) -> Window:
    pairs = zip(window.lines, waves, strict=True)
    return replace(window, lines=tuple(replace(x, samples=x.samples - wave) for x, wave in pairs))


def _parts(window: Window, cuff: Line, wave: FloatArray, cuff_map: CuffMap, tones: Tones) -> _Parts:
    """cuff = pulse + applied + gain(pulse) x transmural. Nothing is applied to the upper one."""
    times_s = times_of(window, cuff)
    gain = cuff_map.gain(cuff_map.shares(cuff.samples - wave, times_s))
    is_driven = cuff.site == CUFF_SITES[1]
    regressors = np.hstack([is_driven * tones.signals, gain[:, None] * tones.signals])
    weights = regressed(regressors, cuff.samples - cuff_map.baseline(times_s), tones)
    applied, transmural = np.split(weights, 2)
    return _Parts(applied, transmural, regressors @ weights)
