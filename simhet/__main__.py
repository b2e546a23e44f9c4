"""`python -m simhet` is the `simhet` command."""

from simhet.cli import main

if __name__ == "__main__":
    main()
