from exactvol.cli.main import main

main()
