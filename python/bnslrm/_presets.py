"""Published parameter sets."""

from collections.abc import Mapping
from types import MappingProxyType

from .models import IGOU, GammaOU, Model

_GAMMA_SCHOUTENS = (-1.2606, 0.5783, 1.4338, 11.6641, 0.0145)
_IG_SCHOUTENS = (-0.1926, 0.0636, 6.2410, 0.7995, 0.0156)

presets: Mapping[str, Model] = MappingProxyType(
    {
        "gamma-schoutens": GammaOU(*_GAMMA_SCHOUTENS),
        "gamma-nicolato-venardos": GammaOU(-4.4617, 1.6787, 1.0071, 116.01, 0.0043),
        "ig-schoutens": IGOU(*_IG_SCHOUTENS),
        "ig-nicolato-venardos": IGOU(-4.7039, 2.4958, 0.0872, 11.98, 0.0041),
        "gamma-schoutens-converted": GammaOU.from_schoutens(*_GAMMA_SCHOUTENS),
        "ig-schoutens-converted": IGOU.from_schoutens(*_IG_SCHOUTENS),
    }
)
"""Table 1 of Arai, Imai and Suzuki as printed, and Schoutens's two sets converted."""
