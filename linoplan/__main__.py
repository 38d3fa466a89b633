"""Makes `python -m linoplan` the same as the command `linoplan`."""

from linoplan.cli import main

if __name__ == "__main__":
    main()
