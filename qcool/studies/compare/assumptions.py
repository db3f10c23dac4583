"""What a reader must know of a comparison as a whole."""

import numpy as np

from qcool.model.resolved.reach import target_warnings
from qcool.model.resolved.target import conserved_sector, target_of
from qcool.model.systems import levels
from qcool.studies.compare.product import product_warnings
from qcool.studies.compare.rivals import frozen_energy
from qcool.studies.compare.setting import Setting
from qcool.support.notes import WARNING


def assumptions(setting: Setting, robustness: bool) -> list[str]:
    """Return the notes that stand below the table."""
    noise = setting.noise
    notes = ["The rivals are tuned for this noise. Cooling is as given: `qcool optimize` tunes it."]
    if noise.device:
        notes.append(
            "Each method is compiled for its own qubits, and e includes their readout errors. The "
            "errors are those of the calibration, with no crosstalk, leakage or drift."
        )
    if setting.on_gates and setting.cooling.circuit.reset == "deferred":
        notes.append('With circuit.reset = "deferred", cooling is read before its last reset.')
    if not setting.on_gates:
        factor = f"{setting.strength:g} times " if setting.strength > 1 else ""
        notes.append(
            f"Each e is that of the exact model, where a rival's terms are on average no stronger "
            f"than {factor}those of H_S. The gates are those of each method's circuit, as CZ."
        )
    if setting.time_limit < np.inf:
        notes.append(f"A rival may take as long as cooling does, {setting.time_limit:.4g}.")
    if sector := conserved_sector(setting.cooling):
        kept = "so the rivals start in it"
        if target_of(setting.cooling).sector:
            kept += ", and e belongs to it"
        notes.append(f"Cooling keeps the sector of {sector}, {kept}.")
        floor = levels.ground_energy(setting.system, sector)
        if target_of(setting.cooling).is_below(floor):
            notes.append(
                f"{WARNING}The verdict does not hold for rivals that start at another filling. "
                f"These start in cooling's sector, where e is at least "
                f"{float(setting.relative(floor)):.3g}, and only noise takes any method lower."
            )
    if frozen := frozen_energy(setting):
        notes.append(
            "On this ring the ramp and the layers cannot change the modes k = 0 and N/2, and their "
            f"start has one of them excited. That adds {frozen / setting.scale:.2g} to their e."
        )
    notes += product_warnings(setting.cooling)
    if robustness:
        decay = "by T1 and the echoed T2 alone" if noise.device else "by kappa alone"
        notes.append(
            f'"cooling wins" is the time for which the state must be held. Cooling goes on, while '
            f"a rival's state waits and decays {decay}, and is not made anew."
            if noise.device or noise.kappa
            else "There is no holding time: it needs noise.device or noise.kappa, by which a "
            "waiting state decays."
        )
        states = "the sector's states" if target_of(setting.cooling).sector else "all states"
        notes.append(
            f'"any start" is e from the equal mixture of {states}. Where qubits can be reset, a '
            'rival gets its start back for one reset. "angles" is the worst e when every angle of '
            "evolution or tilt is off by the same share."
        )
    return [*notes, *target_warnings(setting.cooling), *setting.system.notes]
