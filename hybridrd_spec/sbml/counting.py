"""Whether the species of an import stand for particles, and how many make one unit of the file."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from hybridrd_spec.sbml.findings import Findings, some_of
from hybridrd_spec.sbml.substance import NO_UNIT, Substance, read_substance, substance_of
from hybridrd_spec.spec.units.by_hand import GIVEN_SCALE

SCALE_HINT = "give the particles in one unit of amount with --scale (scale= in Python)"


@dataclass(frozen=True)
class Scale:
    name: str  # that its parameter would like to have
    particles: float
    words: str  # for the unit


@dataclass(frozen=True)
class Counting:
    in_particles: bool
    is_asked_for: bool = False
    scales: dict[str, Scale] = field(default_factory=dict)  # of the species that are converted
    extent: float | None = None  # single events in one unit of a kinetic law, if the file says so

    @property
    def all_scales(self) -> list[Scale]:
        return list(dict.fromkeys(self.scales.values()))


def choose_counting(model: Any, findings: Findings, particles: bool, scale: float | None) -> Counting:
    by_unit: dict[Substance, list[str]] = defaultdict(list)
    for species in model.getListOfSpecies():
        by_unit[substance_of(species)].append(species.getId())
    if scale is not None:
        return _by_given_scale(by_unit, scale, findings)
    if by_unit and all(unit.is_item for unit in by_unit):
        return Counting(in_particles=True, is_asked_for=particles)
    if particles:
        return _by_units(by_unit, model, findings)
    if by_unit:
        can_convert = all(unit.particles for unit in by_unit)
        findings.note(
            f"the file measures {_measures(by_unit)}, so the model gets 'method: pde'. hybrid and ssa would take an "
            f"amount of 1 for one particle; for those, import with --particles{'' if can_convert else ' --scale N'}"
        )
    return Counting(in_particles=False)


def _by_given_scale(by_unit: dict[Substance, list[str]], particles: float, findings: Findings) -> Counting:
    if len(by_unit) > 1:
        findings.note(f"the file measures {_measures(by_unit)}, and the one scale is applied to them all")
    elif by_unit:
        findings.note(f"the file measures {_measures(by_unit)}; an amount of 1 is taken for {particles:g} particles")
    if particles == 1:
        return Counting(in_particles=True, is_asked_for=True)
    scale = Scale(GIVEN_SCALE, particles, "one unit of the file's amounts")
    scales = {name: scale for names in by_unit.values() for name in names}
    return Counting(in_particles=True, is_asked_for=True, scales=scales)


def _by_units(by_unit: dict[Substance, list[str]], model: Any, findings: Findings) -> Counting:
    scales: dict[str, Scale] = {}
    for unit, names in by_unit.items():
        if unit.particles is None:
            cause = "the file gives no unit" if unit == NO_UNIT else f"the unit {unit.words} is no number of particles"
            findings.refuse(f"species {some_of(names)}", f"{cause}; {SCALE_HINT}")
        elif not unit.is_item:
            words = "one mole" if unit.symbol == "mol" else f"one {unit.words.replace('units', 'unit')}"
            scales |= dict.fromkeys(names, Scale(f"molecules_per_{unit.symbol}", float(unit.particles), words))
    findings.stop_if_refused()
    if by_unit:
        findings.note(f"the file measures {_measures(by_unit)}; here they are converted to molecules")
    extent = read_substance(model.getExtentUnits(), model).particles
    return Counting(in_particles=True, is_asked_for=True, scales=scales, extent=float(extent) if extent else None)


def _measures(by_unit: dict[Substance, list[str]]) -> str:
    if len(by_unit) == 1:
        return f"amounts in {next(iter(by_unit)).words}"
    return "; ".join(f"{some_of(names)} in {unit.words}" for unit, names in by_unit.items())
