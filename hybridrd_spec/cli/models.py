"""`hybridrd models`."""


def command() -> None:
    """List the bundled models, which 'hybridrd new FILE --from NAME' copies."""
    from hybridrd_spec.spec.library import bundled_models, summary

    models = bundled_models()
    width = max(map(len, models), default=0)
    for name, path in models.items():
        print(f"{name:<{width}}  {summary(path)}".rstrip())
