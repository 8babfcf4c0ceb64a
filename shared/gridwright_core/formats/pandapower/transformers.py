"""pandapower's transformers as π-sections, by the element models in its documentation."""

import cmath
import math
from typing import Any

from gridwright_core.errors import InputError
from gridwright_core.formats.pandapower.document import Element

_SIDES = ("hv", "mv", "lv")


def two_windings(
    element: Element, bus_kv: tuple[float, float], base_mva: float
) -> tuple[complex, dict[str, Any]]:
    """The series impedance, and the branch's other columns. The T-model becomes a π exactly."""
    rated = {side: complex(element.positive(f"vn_{side}_kv")) for side in ("hv", "lv")}
    for changer in ("tap", "tap2"):
        if (side := str(element.cells.get(f"{changer}_side"))) in rated:
            rated[side] *= _tap_factor(element, changer)
    ratio = rated["hv"] / rated["lv"] * bus_kv[1] / bus_kv[0]
    mva, count = element.positive("sn_mva"), element.positive("parallel", 1)
    to_network = (abs(rated["lv"]) / bus_kv[1]) ** 2 * base_mva / (mva * count)
    z = _short_circuit(element, "") * to_network
    g, current = element.number("pfe_kw", 0) / 1e3 / mva, element.number("i0_percent", 0) / 100
    y = complex(g, -math.sqrt(max(current**2 - g**2, 0))) / to_network
    for key in ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"):
        if y and element.number(key, 0.5) != 0.5:
            raise InputError.at(element.place, f"the model cannot hold its {key}", "Set it to 0.5")
    spread = 1 + z * y / 4
    return z * spread, {
        "g_pu": (y / spread).real,
        "b_pu": (y / spread).imag,
        "tap": abs(ratio),
        "shift_deg": element.number("shift_degree", 0) + math.degrees(cmath.phase(ratio)),
        "rating_kva": mva * count * element.number("df", 1) * 1e3 or math.inf,
    }


def _tap_factor(element: Element, changer: str) -> complex:
    neutral = element.number(f"{changer}_neutral", 0)
    steps = element.number(f"{changer}_pos", neutral) - neutral
    if element.flag("tap_dependency_table", False) or element.flag(
        "tap_dependent_impedance", False
    ):
        cause = "its ratio or impedance comes from a table, which the model cannot hold"
        raise InputError.at(element.place, cause, "Write the values at its tap into the row")
    kind = element.cells.get(f"{changer}_changer_type")
    if f"{changer}_phase_shifter" in element.cells or "tap_dependency_table" not in element.cells:
        kind = kind or ("Ideal" if element.flag(f"{changer}_phase_shifter", False) else "Ratio")
    share = steps * element.number(f"{changer}_step_percent", 0) / 100
    angle = math.radians(element.number(f"{changer}_step_degree", 0))
    if abs(share) >= 1:
        raise InputError.at(element.place, "its tap moves the voltage by 100 %", "Correct the tap")
    if kind == "Ideal":
        return cmath.rect(1, steps * angle or 2 * math.asin(share / 2))
    return 1 + cmath.rect(share, angle) if kind else 1


def _short_circuit(element: Element, side: str) -> complex:
    """In per unit of the winding's rating."""
    size, real = (element.number(f"{key}{side}_percent") / 100 for key in ("vk", "vkr"))
    if abs(real) > abs(size):
        raise InputError.at(element.place, "vkr_percent exceeds vk_percent", "Correct them")
    return complex(real, math.copysign(math.sqrt(size**2 - real**2), size))


def star_legs(element: Element) -> list[Element]:
    """Three windings as three transformers: high side to star point, and on to the others."""
    mva = [element.positive(f"sn_{side}_mva") for side in _SIDES]
    pairs = [
        _short_circuit(element, f"_{side}") / min(mva[number], mva[number - 2])
        for number, side in enumerate(_SIDES)
    ]
    if element.flag("tap_at_star_point", False) and _tap_factor(element, "tap") != 1:
        cause = "the model cannot hold a tap at the star point"
        raise InputError.at(element.place, cause, "Give the equivalent tap at the terminal")
    legs = []
    for number, side in enumerate(_SIDES):
        z = (pairs[number] + pairs[number - 1] - pairs[number - 2]) / 2 * mva[number] * 100
        cells: dict[str, Any] = {
            "sn_mva": mva[number],
            "vn_hv_kv": element.number("vn_hv_kv"),
            "vn_lv_kv": element.number(f"vn_{side}_kv"),
            "vk_percent": math.copysign(abs(z), z.imag),
            "vkr_percent": z.real,
            "shift_degree": element.number(f"shift_{side}_degree", 0),
        }
        if side == element.cells.get("loss_side", "hv"):
            cells |= {key: element.number(key, 0) for key in ("pfe_kw", "i0_percent")}
        if side == element.cells.get("tap_side"):
            cells |= {key: value for key, value in element.cells.items() if key.startswith("tap_")}
            cells["tap_side"] = "lv" if number else "hv"
        legs.append(Element(element.place, element.index, cells))
    return legs
