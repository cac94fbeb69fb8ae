from hybridrd_spec.cli.app import main

main()
