"""`python -m wattwait` runs the command line."""

from wattwait.cli import main

if __name__ == "__main__":
    main()
