"""Start Wattbid from a checkout: the dashboard, or the command given as arguments."""

from wattbid.cli import main

if __name__ == "__main__":
    main()
