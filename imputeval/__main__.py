from imputeval.cli import main

main()
