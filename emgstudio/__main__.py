import multiprocessing
import sys

from emgstudio.cli.main import main

if __name__ == "__main__":
    # A frozen application starts its other processes through this file too.
    multiprocessing.freeze_support()
    if sys.argv[1:] == ["--try-classifier"]:
        from emgstudio.storage.estimator_file import run_trial

        raise SystemExit(run_trial())
    raise SystemExit(main())
