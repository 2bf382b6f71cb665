"""What the user asks for, frozen and validated. Nothing here needs FEniCSx."""

# The oldest pickles name their classes by this module.
from ..geometry.domains import Domain
from .settings import Case

__all__ = ["Case", "Domain"]
