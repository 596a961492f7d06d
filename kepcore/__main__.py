from kepcore.cli.app import main

main()
