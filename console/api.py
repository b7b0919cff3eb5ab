"""The public Python API: simulator models and links. docs/reference/python-api.md describes it.

These names keep working in every later release. All else in the package is private.
"""

from console.language.parameters import Parameter
from console.plant.settings import LinkSettings
from console.process.links.link import Doubtful, Link, Offer, Sample, Unreachable
from console.process.refused import Refused
from console.process.simulation.model import Model, Values

__all__ = [
    "Doubtful",
    "Link",
    "LinkSettings",
    "Model",
    "Offer",
    "Parameter",
    "Refused",
    "Sample",
    "Unreachable",
    "Values",
]
