"""What the user asks for, frozen and validated. Nothing here needs FEniCSx."""

# Pickles name their classes by this module.
from .settings import Case, Domain

__all__ = ["Case", "Domain"]
