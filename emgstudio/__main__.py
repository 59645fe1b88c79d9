import multiprocessing

from emgstudio.cli.main import main

if __name__ == "__main__":
    multiprocessing.freeze_support()  # A frozen application starts its workers through this file too.
    raise SystemExit(main())
