"""What cannot leap."""

from hybridrd_spec.engine.errors import SettingsError
from hybridrd_spec.engine.model import About, Definition


def check_can_leap(about: About, definition: Definition) -> None:
    """Leaps rest on particles that move independently. A field may move as it likes."""
    for name, species in zip(about.species, definition.species, strict=False):
        if species.rule:
            raise SettingsError(
                f"method leap cannot move {name}: its hop, taxis or diffusion reads the state or the time. "
                "Use method ssa or hybrid."
            )
