from hybridrd_spec.cli.app import script

script()
