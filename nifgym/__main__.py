from nifgym._cli import main

main()
