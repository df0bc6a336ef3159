from nifgym._commands.main import main

main()
