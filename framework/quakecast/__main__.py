"""``python -m quakecast``."""

from quakecast.cli import main

if __name__ == "__main__":
    main()
