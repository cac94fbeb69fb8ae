"""From a symbolic network to a generated module, and from there to an imported one."""

from hybridrd_spec.codegen.loader import compile_model, generate_source, load_source

__all__ = ["compile_model", "generate_source", "load_source"]
