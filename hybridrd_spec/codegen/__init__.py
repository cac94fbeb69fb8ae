"""From a symbolic network to a generated module, and from there to an imported one."""

from hybridrd_spec.codegen.loader import compile_model, engine_model, standalone_source

__all__ = ["compile_model", "engine_model", "standalone_source"]
